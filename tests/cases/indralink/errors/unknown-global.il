5 >count $count
