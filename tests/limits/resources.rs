//! A program gives back the memory and the descriptors that it no longer uses, and needs little to start.

use crate::support::Folder;

fn in_each_engine(script: &str, shell: &str) -> [String; 4] {
    let script = format!("(include \"pintail/std\")\n{script}");
    Folder::with(&[("a.dl", &script)]).in_each_engine("a.dl", shell).map(|ran| ran.succeeds())
}

/// Fills about 100 MB, drops it, and then does `afterwards`. Gives the resident megabytes in the executable.
fn resident_after(fill: &str, afterwards: &str) -> [u32; 2] {
    let script = format!(
        r#"(include "pintail/std")
           (defun resident ()
             (var line (find (lambda (line) (starts-with? line "VmRSS")) (read-lines "/proc/self/status")))
             (println (/ (parse-integer (second (words line))) 1024)))
           (var box (array 0))
           (defun fill () (put box 0 {fill}) ())
           (fill) (resident)
           (println (length (first box)))
           (put box 0 0)
           {afterwards}
           (resident) (println (first box))"#
    );
    let folder = Folder::with(&[("a.dl", &script)]);
    folder.pintail(&["build", "a.dl"]).succeeds();
    let out = folder.run("./a", &[]).succeeds();
    [0, 2].map(|line| out.lines().nth(line).unwrap().parse().unwrap())
}

#[test]
fn freed_memory_goes_back_to_the_system() {
    let fills = [
        "(range 6000000)",
        "(map (lambda (n) (make-vector 50000 n)) (range 250))",
        "((defun deep (n) (if (= n 0) () (cons n (self (- n 1))))) (deep 4000000))",
    ];
    for fill in fills {
        for afterwards in ["(garbage-collect)", "(dotimes (n 150000000) (put box 0 (list n n)))"] {
            let [full, emptied] = resident_after(fill, afterwards);
            assert!(full > 90 && emptied < 60, "{fill} {afterwards}: from {full} MB to {emptied}");
        }
    }
}

#[test]
fn files_that_are_dropped_are_closed_before_descriptors_run_out() {
    // The recent ones live long enough to reach the old generation.
    let script = r#"(var recent (make-vector 12 ()))
                    (dotimes (n 3000) (put recent (mod n 12) (open-file "a.dl" "r")))
                    (print (fgetc (first recent)))"#;
    assert_eq!(in_each_engine(script, "ulimit -n 32; \"$@\""), ["40"; 4]);
}

#[test]
fn an_executable_runs_in_16_mb_of_address_space() {
    let scripts = [
        (
            "a.dl",
            "(var n 999999) (var pair ()) (while n (setq pair (cons n n)) (setq n (- n 1))) (print (car pair))",
        ),
        ("a.il", "\"3 2 -\" eval print"),
    ];
    for (name, script) in scripts {
        let folder = Folder::with(&[(name, script)]);
        folder.pintail(&["build", name]).succeeds();
        assert_eq!(folder.shell("ulimit -v 16000; \"$@\"", &["./a"]).succeeds(), "1");
    }
}

#[test]
fn output_is_flushed_when_the_system_has_no_more_memory() {
    let script = r#"(print "so far") (var all ()) (while true (setq all (cons 1 all)) (when (< (car all) 0) (print all)))"#;
    let folder = Folder::with(&[("a.dl", script)]);
    folder.pintail(&["build", "a.dl"]).succeeds();
    let ran = folder.shell("ulimit -v 60000; PINTAIL_HEAP_LIMIT=8G \"$@\"", &["./a"]);
    assert_eq!(ran.fails(1, "out of memory").out(), "so far");
}
