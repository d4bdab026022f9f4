//! `examples/sqlite`, beside SQLite's own shell.

use crate::support::{Folder, PINTAIL, ROOT, require_tool, run};

const ORDERS: &str = "id,customer,total,note\r\n1,7,12.5,\r\n2,8,3,\"twice, \"\"urgent\"\"\"\r\n\
                      3,7,100,\"two\nlines\"\r\n4,9,-20,refund\r\n";
const CUSTOMERS: &str = "id,name,zip\n7,Teal,01234\n8,Smew,99501\n9,Eider,00501";

/// The shell imports only text, unless it is told the columns' types.
const SHELL_SETUP: [&str; 5] = [
    "create table orders (id integer, customer integer, total numeric, note text)",
    "create table customers (id integer, name text, zip text)",
    ".import --csv --skip 1 orders.csv orders",
    ".import --csv --skip 1 customers.csv customers",
    "update orders set note = null where note = ''",
];

const QUERIES: [&str; 5] = [
    "select * from orders order by total",
    "select name, zip, count(*) as orders, sum(total) as spent from orders join customers on customer = customers.id \
     group by name order by spent desc",
    "delete from orders where total < 5; -- a comment\n select id from orders; select max(total) from orders",
    "select name from customers where id > 100",
    "with recursive n(i) as (select 1 union all select i + 1 from n where i < 2500) select i, i / 3.0 as third from n",
];

fn built() -> Folder {
    let folder = Folder::with(&[("orders.csv", ORDERS), ("customers.csv", CUSTOMERS)]);
    folder.pintail(&["build", &tool()]).succeeds();
    folder
}

fn tool() -> String {
    format!("{ROOT}/examples/sqlite/csv-query.dl")
}

#[test]
fn it_answers_as_the_shell_does() {
    if !require_tool("sqlite3") {
        return;
    }
    let folder = built();
    for query in QUERIES {
        let shell = [&["-csv", "-header", "-newline", "\n", ":memory:"], &SHELL_SETUP[..], &[query]].concat();
        let wanted = folder.run("sqlite3", &shell).succeeds();
        assert_eq!(folder.run("./csv-query", &[query, "orders.csv", "customers.csv"]).succeeds(), wanted);
        if query == QUERIES[1] {
            for engine in ["--engine=interp", "--engine=jit"] {
                let command = ["run", engine, &tool(), "--", query, "orders.csv", "customers.csv"];
                assert_eq!(folder.run(PINTAIL, &command).succeeds(), wanted);
            }
        }
    }

    // It keeps tables that the shell can read, and none if a file is faulty.
    let piped = run(&mut folder.command("./csv-query", &["-d", "kept.db", "", "-"]), CUSTOMERS.as_bytes());
    assert_eq!(piped.succeeds(), "");
    folder.write("ragged.csv", "a,b\n\"1\n\",2\n3\n");
    let ragged = folder.run("./csv-query", &["-d", "kept.db", "", "orders.csv", "ragged.csv"]);
    ragged.fails(1, "csv-query: ragged.csv:4: expected 2 fields, got 1\n");
    let kept =
        folder.run("sqlite3", &["kept.db", ".tables", "select quote(id), quote(zip) from input limit 1"]);
    assert_eq!(kept.succeeds(), "input\n7|'01234'\n");

    folder.run("./csv-query", &["select * from absent"]).fails(1, "csv-query: no such table: absent\n");
    folder.write("open.csv", "a\n\"1");
    folder.run("./csv-query", &["", "open.csv"]).fails(1, "csv-query: open.csv:2: a quote is never closed\n");
}
