\ Reads scores from a line of text, ranks them, and draws a chart.

: line (value --) print "\n" print ;

: pad (text width -- text) >width >text
  text " " width text len - * + ;

: exchange (array i j -- array) >j >i >items
  items i items j index update j items i index update ;

\ The indices of the scores, best first, by insertion.
: ranking (scores -- order) >scores
  0 scores len 1 - range >order
  1 scores len 1 - range for >at
    true while
      scores order at index index scores order at 1 - index index <= if break endif
      order at at 1 - exchange >order
      at 1 - >at
    at 0 > loop
  next
  order ;

[string] >names
[int] >scores
"Ada=92;Brook=67;Chen=78;Dara=85;Emil=54" ";" split for
  "=" split >fields
  names fields 0 index append >names
  scores fields 1 index int append >scores
next

scores ranking for >i
  names i index 7 pad print
  "#" scores i index 5 / * 20 pad print
  scores i index line
next
"mean " print scores sum float scores len / line
