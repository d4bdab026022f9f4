dump "before";
recall;
