"""A history of sales in, a model of demand out."""
