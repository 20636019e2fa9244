"""How a firm revises its forecast from the demand that it has seen."""
