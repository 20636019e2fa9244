// Brings part of a page up to date, and leaves alone what the reader has opened, typed or focused.

// The server has escaped every text in the HTML.
export function patch(element, html) {
  const fresh = document.createElement("template");
  fresh.innerHTML = html;
  patchChildren(element, fresh.content);
}

function twinOf(node, first) {
  for (let old = first; old; old = old.nextSibling) {
    if (old.nodeName === node.nodeName && old.id === node.id) return old;
    // What has an id is not given up for the sake of what has none.
    if (!node.id && (old.id || node.nodeType !== Node.ELEMENT_NODE)) return null;
  }
  return null;
}

function patchChildren(parent, fresh) {
  let next = parent.firstChild;
  const removeUntil = (kept) => {
    for (let gone; (gone = next) !== kept; gone.remove()) next = gone.nextSibling;
  };
  for (const node of [...fresh.childNodes]) {
    const twin = twinOf(node, next);
    if (twin) {
      removeUntil(twin);
      next = twin.nextSibling;
      if (!twin.isEqualNode(node)) patchNode(twin, node);
    } else parent.insertBefore(node, next);
  }
  removeUntil(null);
}

function patchNode(old, node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return void (old.nodeValue = node.nodeValue);
  for (const name of new Set([...old.getAttributeNames(), ...node.getAttributeNames()])) {
    const value = node.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue;
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  patchChildren(old, node);
}
