defconst TAX 0.19;

defun price(amount:Fix)(Fix) {push amount;};

defun price(line:Pair)(Fix) {
  let count:item line;
  push item; dispatch price;
  push count; dispatch *;
};

defun price(bundle:List)(Fix) {
  defun add-up(_:A? total:Fix)(Fix) {
    if {typeof {cp;}; is Nil;}
      {drop; push total;}
      {dispatch price; push total; dispatch +; recall;};
  };

  push _; splat bundle 1;
  push 0.00; dispatch add-up;
};

defun invoice(customer:Str order:List)() {
  dump "invoice for":customer;
  let due {push order; dispatch price;};
  defer {dump "due":due;};
  check ("an order costs something" due) {push due 0.00; dispatch >;};

  let tax {push due TAX; dispatch *;};
  dump "net":due;
  dump "tax":tax;
  set due {push tax; dispatch +;};
};

defconst COFFEE 3.20;
defconst BREAKFAST (COFFEE 2:1.45);

push "table 4" (BREAKFAST BREAKFAST 4.75); dispatch invoice;
push "the office" (12:COFFEE); dispatch invoice;
