\ A thermostat. The firmware gives it `temperature` ( -- tenths) and `led` (on -- ), which stands for the heater.

200 >$target

: degrees (tenths -- text) >tenths
  tenths 0 < if "-" 0 tenths - >tenths else "" endif
  tenths 10 / string + "." + tenths 10 % string + " C" + ;

\ Takes one reading, and switches the heater.
: step ( -- )
  temperature >now
  now $target < >heating
  heating led
  now degrees print
  heating if ", heating\n" else "\n" endif print ;

: steps (count -- ) >count
  1 count range for drop step next ;

\ The firmware calls this with each line from the serial port.
: command (line -- ...) eval ;

"Thermostat. Try `5 steps`, `230 >$target`, `listfuncs` or `reboot`.\n" print
