"""Early warning: what an entity's past days were like, and whether today is a run on its deposits."""
