"""A run or a plan in other programs' formats. Each format is a function that fills a folder."""
