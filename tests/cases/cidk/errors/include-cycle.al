include "include-cycle.al";
