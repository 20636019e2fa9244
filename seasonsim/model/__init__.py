"""Markets, costs, demand, the profit equation, plans and the policy protocol."""
