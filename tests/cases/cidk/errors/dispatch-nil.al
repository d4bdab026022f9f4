push _ 1;
dispatch =;
