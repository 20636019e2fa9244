"""What is being simulated: scenarios, demand, profit, stresses and the policy protocol."""
