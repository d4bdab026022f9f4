for "3" F {};
