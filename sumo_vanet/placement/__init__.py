"""Where to put RSUs: problems, their evaluators and their methods."""
