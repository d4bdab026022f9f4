"abc" 2 2 substring
