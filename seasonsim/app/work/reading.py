"""Sales that are being read: for a new firm, or to update one."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from seasonsim.app.forms.draft import Draft
from seasonsim.app.forms.reading_options import options_of
from seasonsim.app.forms.updating import as_sold
from seasonsim.app.storage.upload import Upload
from seasonsim.app.work.review import Review, review_of
from seasonsim.app.work.sales import Preview, read_sales
from seasonsim.app.work.workers import Workers
from seasonsim.files.history.options import Keywords
from seasonsim.model.errors import InputError

# An update keeps the firm's own season and prices.
_OF_THE_FIRM = ("season_length", "price", "revenue")


class Reading:
    """An upload, and what comes of it. That is worked out when it is first wanted."""

    def __init__(self, upload: Upload, workers: Workers) -> None:
        self.upload, self._workers = upload, workers
        self._preview: tuple[object, Preview] = None, Preview()
        self._review: tuple[object, Review] = None, Review()

    def change(self, **parts: Any) -> None:
        """Change what the user has said of the files."""
        self.upload = replace(self.upload, **parts)
        # They are no firm's work yet, and can be dropped again.
        with suppress(InputError):
            self.upload.save()

    async def preview(self) -> Preview:
        """Return a fit to these sales alone."""
        upload, (options, remarks) = self.upload, options_of(self.upload.texts)
        if remarks.errors:
            return replace(self._preview[1], draft=None, account=(), questions=(), error="")
        if self._preview[0] != options:
            self._preview = (
                options,
                await self._workers.call(lambda *_: None, read_sales, upload.paths, options),
            )
        return self._preview[1]

    async def review(self, draft: Draft) -> Review:
        """Return what these sales would change in a firm."""
        sold, record = as_sold(draft), dict(draft.fit_table or {})
        if draft.checked.scenario is None:
            return Review(error="The firm has fields that need attention; mend those first")
        if sold.checked.scenario is None:
            cause = next(iter(sold.checked.remarks.errors.values()))
            return Review(error=f"Under the names that its sales have, a row is wrong: {cause}")
        options = self._stated(record) | (
            {"refit_all": True} if self.upload.day.get("refit_all") else {}
        )
        if self._review[0] != (asked := (draft.identity, sold.identity, options)):
            self._review = (
                asked,
                await self._workers.call(
                    lambda *_: None, review_of, replace(draft), self.upload.paths, options
                ),
            )
        return self._review[1]

    def _stated(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """Return the options of reading that the firm does not remember already."""
        options = options_of(self.upload.texts)[0]
        known = Keywords.__annotations__.keys() - {*_OF_THE_FIRM}
        return {key: x for key, x in options.items() if key in known and x != record.get(key)}
