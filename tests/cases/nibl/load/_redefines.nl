def: old fun: value;
def: value fun: 2;
&old &value "lost %{ 1 say stop }" say
