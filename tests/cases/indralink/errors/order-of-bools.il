true false <
