;; A front end for a small ML. It reads source text, infers types with let-polymorphism, finds the cases that
;; a match misses, and evaluates the program by turning it into closures.
(import (rnrs) (rnrs mutable-pairs) (rnrs r5rs))

(define rounds 600)

;;; Helpers

(define (println x) (display x) (newline))

(define give-up #f)

;; Leaves the declaration that is being worked on.
(define (complain . parts)
  (give-up (apply string-append parts)))

(define (attempt work)
  (call-with-current-continuation
   (lambda (leave)
     (set! give-up leave)
     (work))))

(define (second x) (cadr x))
(define (third x) (caddr x))
(define (fourth x) (cadddr x))

(define (map-in-order f items)
  (if (null? items)
      '()
      (let ((head (f (car items))))
        (cons head (map-in-order f (cdr items))))))

(define (append-map f items)
  (if (null? items)
      '()
      (let ((head (f (car items))))
        (append head (append-map f (cdr items))))))

(define (fold f result items)
  (if (null? items)
      result
      (fold f (f (car items) result) (cdr items))))

(define (fold-back f result items)
  (if (null? items)
      result
      (f (car items) (fold-back f result (cdr items)))))

(define (first-result f items)
  (and (pair? items)
       (or (f (car items))
           (first-result f (cdr items)))))

(define (take items count)
  (if (= count 0)
      '()
      (cons (car items) (take (cdr items) (- count 1)))))

(define (copies count item)
  (if (= count 0)
      '()
      (cons item (copies (- count 1) item))))

(define (join strings separator)
  (cond ((null? strings) "")
        ((null? (cdr strings)) (car strings))
        (else (string-append (car strings) separator (join (cdr strings) separator)))))

(define (bracket needed? text)
  (if needed? (string-append "(" text ")") text))

;;; A balanced tree that maps symbols to values: key, value, height, left, right

(define (tree-key tree) (vector-ref tree 0))
(define (tree-value tree) (vector-ref tree 1))
(define (tree-left tree) (vector-ref tree 3))
(define (tree-right tree) (vector-ref tree 4))

(define (height tree)
  (if (null? tree) 0 (vector-ref tree 2)))

(define (make-tree key value left right)
  (vector key value (+ (max (height left) (height right)) 1) left right))

(define (with-branches tree left right)
  (make-tree (tree-key tree) (tree-value tree) left right))

(define (rotate-right tree)
  (let ((left (tree-left tree)))
    (with-branches left
                   (tree-left left)
                   (with-branches tree (tree-right left) (tree-right tree)))))

(define (rotate-left tree)
  (let ((right (tree-right tree)))
    (with-branches right
                   (with-branches tree (tree-left tree) (tree-left right))
                   (tree-right right))))

(define (lean tree)
  (- (height (tree-left tree)) (height (tree-right tree))))

(define (balance tree)
  (let ((left (tree-left tree))
        (right (tree-right tree)))
    (cond ((> (lean tree) 1)
           (rotate-right
            (if (< (lean left) 0) (with-branches tree (rotate-left left) right) tree)))
          ((< (lean tree) -1)
           (rotate-left
            (if (> (lean right) 0) (with-branches tree left (rotate-right right)) tree)))
          (else tree))))

(define (symbol<? a b)
  (string<? (symbol->string a) (symbol->string b)))

(define (extend tree key value)
  (cond ((null? tree) (make-tree key value '() '()))
        ((eq? key (tree-key tree))
         (make-tree key value (tree-left tree) (tree-right tree)))
        ((symbol<? key (tree-key tree))
         (balance (with-branches tree (extend (tree-left tree) key value) (tree-right tree))))
        (else
         (balance (with-branches tree (tree-left tree) (extend (tree-right tree) key value))))))

(define (look-up tree key)
  (cond ((null? tree) #f)
        ((eq? key (tree-key tree)) (tree-value tree))
        ((symbol<? key (tree-key tree)) (look-up (tree-left tree) key))
        (else (look-up (tree-right tree) key))))

;;; The lexer. A token is a pair of its kind and its value.

(define keywords
  '(let rec in fun if then else match with type of true false))

(define operators
  '(("->" . arrow) ("::" . prepend) ("<=" . at-most) ("&&" . both) ("||" . either)
    ("(" . open) (")" . close) ("[" . open-list) ("]" . close-list) ("," . comma)
    (";" . semicolon) ("|" . bar) ("=" . equals) ("<" . less) ("+" . plus)
    ("-" . minus) ("*" . times) ("/" . over) ("_" . wildcard)))

(define (name-char? c)
  (or (char-alphabetic? c) (char-numeric? c) (char=? c #\_)))

(define (span-end text start test)
  (if (and (< start (string-length text)) (test (string-ref text start)))
      (span-end text (+ start 1) test)
      start))

(define (starts-with? text start prefix)
  (let compare ((index 0))
    (or (= index (string-length prefix))
        (and (< (+ start index) (string-length text))
             (char=? (string-ref text (+ start index)) (string-ref prefix index))
             (compare (+ index 1))))))

(define (word->token word)
  (let ((name (string->symbol word)))
    (cond ((memq name keywords) (cons name #f))
          ((char-lower-case? (string-ref word 0)) (cons 'name name))
          (else (cons 'constructor name)))))

(define (tokenise text)
  (let scan ((at 0) (tokens '()))
    (if (= at (string-length text))
        (reverse (cons (cons 'end #f) tokens))
        (let ((c (string-ref text at)))
          (cond ((char-whitespace? c) (scan (+ at 1) tokens))
                ((char-numeric? c)
                 (let ((end (span-end text at char-numeric?)))
                   (scan end (cons (cons 'number (string->number (substring text at end))) tokens))))
                ((char-alphabetic? c)
                 (let ((end (span-end text at name-char?)))
                   (scan end (cons (word->token (substring text at end)) tokens))))
                ((char=? c #\')
                 (let ((end (span-end text (+ at 1) name-char?)))
                   (scan end (cons (cons 'parameter (string->symbol (substring text at end))) tokens))))
                ((first-result (lambda (entry) (and (starts-with? text at (car entry)) entry)) operators)
                 => (lambda (entry)
                      (scan (+ at (string-length (car entry))) (cons (cons (cdr entry) #f) tokens))))
                (else (complain "unexpected character " (string c))))))))

;;; The parser

(define tokens '())

(define (next-kind) (caar tokens))

(define (advance!)
  (let ((value (cdar tokens)))
    (set! tokens (cdr tokens))
    value))

(define (accept! kind)
  (and (eq? (next-kind) kind)
       (begin (advance!) #t)))

(define (expect! kind)
  (if (eq? (next-kind) kind)
      (advance!)
      (complain "expected " (symbol->string kind) ", found " (symbol->string (next-kind)))))

(define (separated-by separator parse-item)
  (let ((item (parse-item)))
    (if (accept! separator)
        (cons item (separated-by separator parse-item))
        (list item))))

(define (while-next-in kinds parse-item)
  (if (memq (next-kind) kinds)
      (let ((item (parse-item)))
        (cons item (while-next-in kinds parse-item)))
      '()))

(define (enclosed parse-item separator closer)
  (if (accept! closer)
      '()
      (let ((items (separated-by separator parse-item)))
        (expect! closer)
        items)))

(define (tuple-or-only items)
  (if (= (length items) 1) (car items) (cons 'tuple items)))

(define (items->list items)
  (fold-back (lambda (item rest) (list 'construct 'Cons (list 'tuple item rest)))
             (list 'construct 'Nil #f)
             items))

(define pattern-starts '(name number wildcard constructor open open-list true false))

(define (parse-pattern)
  (let ((head (if (eq? (next-kind) 'constructor)
                  (let ((name (advance!)))
                    (list 'construct name
                          (and (memq (next-kind) pattern-starts) (parse-simple-pattern))))
                  (parse-simple-pattern))))
    (if (accept! 'prepend)
        (list 'construct 'Cons (list 'tuple head (parse-pattern)))
        head)))

(define (parse-simple-pattern)
  (let* ((kind (next-kind))
         (value (advance!)))
    (case kind
      ((name) (list 'variable value))
      ((number) (list 'number value))
      ((wildcard) '(wildcard))
      ((true) '(construct True #f))
      ((false) '(construct False #f))
      ((constructor) (list 'construct value #f))
      ((open) (tuple-or-only (enclosed parse-pattern 'comma 'close)))
      ((open-list) (items->list (enclosed parse-pattern 'semicolon 'close-list)))
      (else (complain "expected a pattern")))))

(define (curried parameters body)
  (fold-back (lambda (parameter body) (list 'function parameter body)) body parameters))

(define (parse-binding)
  (let* ((recursive? (accept! 'rec))
         (name (expect! 'name))
         (parameters (while-next-in pattern-starts parse-simple-pattern)))
    (expect! 'equals)
    (list name recursive? (curried parameters (parse-expression)))))

(define (parse-arm)
  (let ((pattern (parse-pattern)))
    (expect! 'arrow)
    (cons pattern (parse-expression))))

(define (parse-expression)
  (cond ((accept! 'let)
         (let ((binding (parse-binding)))
           (expect! 'in)
           (list 'let binding (parse-expression))))
        ((accept! 'fun)
         (let ((parameters (while-next-in pattern-starts parse-simple-pattern)))
           (expect! 'arrow)
           (curried parameters (parse-expression))))
        ((accept! 'if)
         (let* ((test (parse-expression))
                (yes (begin (expect! 'then) (parse-expression)))
                (no (begin (expect! 'else) (parse-expression))))
           (list 'if test yes no)))
        ((accept! 'match)
         (let ((subject (parse-expression)))
           (expect! 'with)
           (accept! 'bar)
           (list 'match subject (separated-by 'bar parse-arm))))
        (else (parse-operators 0))))

;; Each operator has the power with which it binds on its left and on its right.
(define binding-powers
  '((either 1 1) (both 2 2) (equals 3 4) (less 3 4) (at-most 3 4) (prepend 4 4)
    (plus 5 6) (minus 5 6) (times 6 7) (over 6 7)))

(define (combine operator left right)
  (case operator
    ((prepend) (list 'construct 'Cons (list 'tuple left right)))
    ((both) (list 'if left right '(construct False #f)))
    ((either) (list 'if left '(construct True #f) right))
    (else (list 'operator operator left right))))

(define (parse-operators weakest)
  (let more ((left (parse-application)))
    (let ((entry (assq (next-kind) binding-powers)))
      (if (and entry (>= (second entry) weakest))
          (begin
            (advance!)
            (more (combine (car entry) left (parse-operators (third entry)))))
          left))))

(define atom-starts '(name number constructor open open-list true false))

(define (parse-application)
  (if (eq? (next-kind) 'constructor)
      (let ((name (advance!)))
        (list 'construct name (and (memq (next-kind) atom-starts) (parse-atom))))
      (let ((head (parse-atom)))
        (fold (lambda (argument function) (list 'apply function argument))
              head
              (while-next-in atom-starts parse-atom)))))

(define (parse-atom)
  (let* ((kind (next-kind))
         (value (advance!)))
    (case kind
      ((name) (list 'variable value))
      ((number) (list 'number value))
      ((true) '(construct True #f))
      ((false) '(construct False #f))
      ((constructor) (list 'construct value #f))
      ((open) (tuple-or-only (enclosed parse-expression 'comma 'close)))
      ((open-list) (items->list (enclosed parse-expression 'semicolon 'close-list)))
      (else (complain "expected an expression, found " (symbol->string kind))))))

(define (parse-type)
  (let ((left (tuple-or-only (separated-by 'times parse-applied-type))))
    (if (accept! 'arrow)
        (list 'arrow left (parse-type))
        left)))

(define (parse-applied-type)
  (let more ((arguments
              (case (next-kind)
                ((parameter) (list (advance!)))
                ((open) (advance!) (enclosed parse-type 'comma 'close))
                (else '()))))
    (if (eq? (next-kind) 'name)
        (more (list (cons (advance!) arguments)))
        (car arguments))))

(define (parse-variant)
  (let ((name (expect! 'constructor)))
    (cons name (and (accept! 'of) (parse-type)))))

(define (parse-declaration)
  (cond ((accept! 'type)
         (let ((head (parse-applied-type)))
           (expect! 'equals)
           (list 'type head (separated-by 'bar parse-variant))))
        (else
         (expect! 'let)
         (list 'value (parse-binding)))))

(define (parse-program text)
  (set! tokens (tokenise text))
  (let ((declarations (while-next-in '(type let) parse-declaration)))
    (expect! 'end)
    declarations))

;;; Types. A variable is a vector of its link and its level. Any other type is a name with arguments.

(define generic-level 1000000)
(define current-level 0)

(define (fresh-variable) (vector #f current-level))
(define (variable-link variable) (vector-ref variable 0))
(define (variable-level variable) (vector-ref variable 1))
(define (link! variable type) (vector-set! variable 0 type))
(define (set-level! variable level) (vector-set! variable 1 level))

(define int-type '(int))
(define bool-type '(bool))
(define (arrow from to) (list 'arrow from to))

(define (resolve type)
  (if (and (vector? type) (variable-link type))
      (let ((end (resolve (variable-link type))))
        (link! type end)
        end)
      type))

(define (check-occurrence! variable type)
  (let ((type (resolve type)))
    (cond ((eq? type variable) (complain "a type would contain itself"))
          ((vector? type)
           (set-level! type (min (variable-level type) (variable-level variable))))
          (else
           (for-each (lambda (part) (check-occurrence! variable part)) (cdr type))))))

(define (unify! a b)
  (let* ((a (resolve a))
         (b (resolve b)))
    (cond ((eq? a b) #t)
          ((vector? a)
           (check-occurrence! a b)
           (link! a b))
          ((vector? b) (unify! b a))
          ((and (eq? (car a) (car b)) (= (length a) (length b)))
           (for-each unify! (cdr a) (cdr b)))
          (else
           (complain "cannot use " (type->string a) " as " (type->string b))))))

(define (generalise! type)
  (let ((type (resolve type)))
    (cond ((pair? type) (for-each generalise! (cdr type)))
          ((> (variable-level type) current-level)
           (set-level! type generic-level))
          (else #f))))

(define (instantiate scheme)
  (define renamed '())
  (define (copy type)
    (let ((type (resolve type)))
      (cond ((pair? type)
             (if (null? (cdr type))
                 type
                 (cons (car type) (map copy (cdr type)))))
            ((< (variable-level type) generic-level) type)
            ((assq type renamed) => cdr)
            (else
             (let ((variable (fresh-variable)))
               (set! renamed (cons (cons type variable) renamed))
               variable)))))
  (copy scheme))

(define (type->string type)
  (define names '())
  (define (name-of variable)
    (unless (assq variable names)
      (let ((letter (integer->char (+ (char->integer #\a) (length names)))))
        (set! names (cons (cons variable (string #\' letter)) names))))
    (cdr (assq variable names)))
  (define (show-all types tightness)
    (map-in-order (lambda (type) (show type tightness)) types))
  (define (show type tightness)
    (let ((type (resolve type)))
      (cond ((vector? type) (name-of type))
            ((eq? (car type) 'arrow)
             (let ((from (show (second type) 1)))
               (bracket (> tightness 0) (string-append from " -> " (show (third type) 0)))))
            ((eq? (car type) 'tuple)
             (bracket (> tightness 1) (join (show-all (cdr type) 2) " * ")))
            ((null? (cdr type)) (symbol->string (car type)))
            (else
             (string-append (bracket (pair? (cddr type)) (join (show-all (cdr type) 2) ", "))
                            " "
                            (symbol->string (car type)))))))
  (show type 0))

;;; Constructors: type, whether there is an argument, and the names of all of the same type

(define constructors '())

(define (constructor-named name)
  (or (look-up constructors name)
      (complain "unknown constructor " (symbol->string name))))

(define (constructor-type name) (vector-ref (constructor-named name) 0))
(define (takes-argument? name) (vector-ref (constructor-named name) 1))
(define (siblings name) (vector-ref (constructor-named name) 2))

(define (declare-type! head variants)
  (let ((parameters (map (lambda (name) (cons name (vector #f generic-level))) (cdr head))))
    (define (convert type)
      (if (symbol? type)
          (cdr (assq type parameters))
          (cons (car type) (map convert (cdr type)))))
    (for-each
     (lambda (variant)
       (let* ((result (convert head))
              (type (if (cdr variant) (arrow (convert (cdr variant)) result) result)))
         (set! constructors
               (extend constructors
                       (car variant)
                       (vector type (and (cdr variant) #t) (map car variants))))))
     variants)))

;;; Inference

(define (infer-construction name argument-type)
  (let ((type (instantiate (constructor-type name))))
    (cond ((not (eq? (takes-argument? name) (and argument-type #t)))
           (complain "wrong arguments for " (symbol->string name)))
          (argument-type
           (unify! argument-type (second type))
           (third type))
          (else type))))

;; Gives the environment with the pattern's variables added.
(define (bind-pattern pattern type environment)
  (case (car pattern)
    ((wildcard) environment)
    ((variable) (extend environment (second pattern) type))
    ((number)
     (unify! int-type type)
     environment)
    ((tuple)
     (let ((types (map (lambda (part) (fresh-variable)) (cdr pattern))))
       (unify! (cons 'tuple types) type)
       (fold (lambda (part environment) (bind-pattern (car part) (cdr part) environment))
             environment
             (map cons (cdr pattern) types))))
    (else
     (let ((argument-type (and (third pattern) (fresh-variable))))
       (unify! (infer-construction (second pattern) argument-type) type)
       (if argument-type
           (bind-pattern (third pattern) argument-type environment)
           environment)))))

(define (infer-binding binding environment)
  (set! current-level (+ current-level 1))
  (let* ((name (car binding))
         (type (fresh-variable))
         (inner (if (second binding) (extend environment name type) environment)))
    (unify! (infer (third binding) inner) type)
    (set! current-level (- current-level 1))
    (generalise! type)
    (extend environment name type)))

(define (infer expression environment)
  (case (car expression)
    ((number) int-type)
    ((variable)
     (instantiate (or (look-up environment (second expression))
                      (complain "unknown name " (symbol->string (second expression))))))
    ((function)
     (let* ((from (fresh-variable))
            (inner (bind-pattern (second expression) from environment)))
       (arrow from (infer (third expression) inner))))
    ((apply)
     (let* ((function (infer (second expression) environment))
            (argument (infer (third expression) environment))
            (result (fresh-variable)))
       (unify! (arrow argument result) function)
       result))
    ((let)
     (infer (third expression) (infer-binding (second expression) environment)))
    ((if)
     (unify! (infer (second expression) environment) bool-type)
     (let ((type (infer (third expression) environment)))
       (unify! (infer (fourth expression) environment) type)
       type))
    ((tuple)
     (cons 'tuple (map-in-order (lambda (part) (infer part environment)) (cdr expression))))
    ((construct)
     (infer-construction (second expression)
                         (and (third expression) (infer (third expression) environment))))
    ((operator)
     (unify! (infer (third expression) environment) int-type)
     (unify! (infer (fourth expression) environment) int-type)
     (if (memq (second expression) '(equals less at-most)) bool-type int-type))
    (else
     (let* ((subject (infer (second expression) environment))
            (result (fresh-variable)))
       (for-each (lambda (arm)
                   (unify! (infer (cdr arm) (bind-pattern (car arm) subject environment)) result))
                 (third expression))
       (check-arms! (map car (third expression)))
       result))))

;;; Missing and needless cases, by Maranget's method: is a row of patterns useful after some others?

(define warnings '())

(define (warn! text)
  (set! warnings (cons text warnings)))

(define (matches-all? pattern)
  (memq (car pattern) '(wildcard variable)))

;; A head is what a pattern asks of a value's outside: its kind, a name or number, and how many parts it has.
(define (head-of pattern)
  (case (car pattern)
    ((tuple) (list 'tuple #f (length (cdr pattern))))
    ((number) (list 'number (second pattern) 0))
    (else (constructor-head (second pattern)))))

(define (constructor-head name)
  (list 'construct name (if (takes-argument? name) 1 0)))

(define (parts-of pattern)
  (case (car pattern)
    ((tuple) (cdr pattern))
    ((number) '())
    (else (if (third pattern) (list (third pattern)) '()))))

(define (rebuild head parts)
  (case (car head)
    ((tuple) (cons 'tuple parts))
    ((number) (list 'number (second head)))
    (else (list 'construct (second head) (and (pair? parts) (car parts))))))

(define (wildcards head)
  (copies (third head) '(wildcard)))

(define (specialise rows head)
  (append-map (lambda (row)
                (cond ((matches-all? (car row))
                       (list (append (wildcards head) (cdr row))))
                      ((equal? (head-of (car row)) head)
                       (list (append (parts-of (car row)) (cdr row))))
                      (else '())))
              rows))

(define (default-rows rows)
  (append-map (lambda (row) (if (matches-all? (car row)) (list (cdr row)) '()))
              rows))

(define (heads-in rows)
  (fold (lambda (row heads)
          (if (or (matches-all? (car row)) (member (head-of (car row)) heads))
              heads
              (cons (head-of (car row)) heads)))
        '()
        rows))

;; A pattern for some value that none of the heads covers, or #f if they cover all.
(define (uncovered heads)
  (cond ((null? heads) '(wildcard))
        ((eq? (caar heads) 'tuple) #f)
        ((eq? (caar heads) 'number)
         (list 'number (+ (apply max (map second heads)) 1)))
        (else
         (first-result (lambda (name)
                         (let ((head (constructor-head name)))
                           (and (not (member head heads))
                                (rebuild head (wildcards head)))))
                       (siblings (second (car heads)))))))

;; Patterns for values that `row` matches and none of `rows` does, or #f if there are none.
(define (witness rows row)
  (define (within head parts)
    (let ((found (witness (specialise rows head) (append parts (cdr row)))))
      (and found
           (cons (rebuild head (take found (third head)))
                 (list-tail found (third head))))))
  (cond ((null? row) (and (null? rows) '()))
        ((not (matches-all? (car row)))
         (within (head-of (car row)) (parts-of (car row))))
        (else
         (let* ((heads (heads-in rows))
                (missing (uncovered heads)))
           (if missing
               (let ((found (witness (default-rows rows) (cdr row))))
                 (and found (cons missing found)))
               (first-result (lambda (head) (within head (wildcards head))) heads))))))

(define (pattern->string pattern)
  (case (car pattern)
    ((wildcard) "_")
    ((variable) (symbol->string (second pattern)))
    ((number) (number->string (second pattern)))
    ((tuple) (bracket #t (join (map pattern->string (cdr pattern)) ", ")))
    (else
     (join (cons (symbol->string (second pattern)) (map pattern->string (parts-of pattern))) " "))))

(define (check-arms! patterns)
  (let check ((patterns patterns) (earlier '()))
    (if (null? patterns)
        (let ((found (witness earlier '((wildcard)))))
          (when found
            (warn! (string-append "no case for " (pattern->string (car found))))))
        (let ((row (list (car patterns))))
          (unless (witness earlier row)
            (warn! (string-append "needless case " (pattern->string (car patterns)))))
          (check (cdr patterns) (cons row earlier))))))

;;; Evaluation. An expression becomes a procedure of the list of local values.
;;; A tuple is a vector, and a constructed value is a pair of its constructor's name and its argument.

(define globals '())
(define true-value (cons 'True #f))
(define false-value (cons 'False #f))

(define (truth->value truth)
  (if truth true-value false-value))

(define (index-of name names)
  (let search ((names names) (index 0))
    (cond ((null? names) #f)
          ((eq? (car names) name) index)
          (else (search (cdr names) (+ index 1))))))

(define (pattern-names pattern names)
  (case (car pattern)
    ((variable) (cons (second pattern) names))
    ((wildcard number) names)
    (else (fold pattern-names names (parts-of pattern)))))

;; The result takes a value and the locals, and gives more locals or #f.
(define (compile-pattern pattern)
  (case (car pattern)
    ((wildcard) (lambda (value locals) locals))
    ((variable) (lambda (value locals) (cons value locals)))
    ((number)
     (let ((number (second pattern)))
       (lambda (value locals) (and (= value number) locals))))
    ((tuple)
     (let ((matchers (map compile-pattern (cdr pattern))))
       (lambda (value locals)
         (let each ((matchers matchers) (index 0) (locals locals))
           (if (and locals (pair? matchers))
               (each (cdr matchers) (+ index 1) ((car matchers) (vector-ref value index) locals))
               locals)))))
    (else
     (let ((name (second pattern))
           (inner (compile-pattern (or (third pattern) '(wildcard)))))
       (lambda (value locals)
         (and (eq? (car value) name) (inner (cdr value) locals)))))))

(define (compile-variable name names)
  (let ((index (index-of name names)))
    (case index
      ((#f)
       (let ((cell (look-up globals name)))
         (lambda (locals) (car cell))))
      ((0) (lambda (locals) (car locals)))
      ((1) (lambda (locals) (cadr locals)))
      (else (lambda (locals) (list-ref locals index))))))

(define (compile-operator operator left right)
  (case operator
    ((plus) (lambda (locals) (+ (left locals) (right locals))))
    ((minus) (lambda (locals) (- (left locals) (right locals))))
    ((times) (lambda (locals) (* (left locals) (right locals))))
    ((over) (lambda (locals) (quotient (left locals) (right locals))))
    ((equals) (lambda (locals) (truth->value (= (left locals) (right locals)))))
    ((less) (lambda (locals) (truth->value (< (left locals) (right locals)))))
    (else (lambda (locals) (truth->value (<= (left locals) (right locals)))))))

(define (compile-arms arms names)
  (if (null? arms)
      (lambda (value locals) (complain "no case matched"))
      (let ((matcher (compile-pattern (caar arms)))
            (body (compile (cdar arms) (pattern-names (caar arms) names)))
            (others (compile-arms (cdr arms) names)))
        (lambda (value locals)
          (let ((inner (matcher value locals)))
            (if inner (body inner) (others value locals)))))))

(define (compile-let binding body names)
  (let* ((inner-names (cons (car binding) names))
         (value (compile (third binding) (if (second binding) inner-names names)))
         (body (compile body inner-names)))
    (if (second binding)
        (lambda (locals)
          (let ((inner (cons #f locals)))
            (set-car! inner (value inner))
            (body inner)))
        (lambda (locals)
          (body (cons (value locals) locals))))))

(define (compile expression names)
  (define (part select)
    (compile (select expression) names))
  (case (car expression)
    ((number)
     (let ((number (second expression)))
       (lambda (locals) number)))
    ((variable) (compile-variable (second expression) names))
    ((function)
     (let ((body (compile-arms (list (cons (second expression) (third expression))) names)))
       (lambda (locals)
         (lambda (argument) (body argument locals)))))
    ((apply)
     (let ((function (part second))
           (argument (part third)))
       (lambda (locals) ((function locals) (argument locals)))))
    ((let) (compile-let (second expression) (third expression) names))
    ((if)
     (let ((test (part second))
           (yes (part third))
           (no (part fourth)))
       (lambda (locals)
         (if (eq? (car (test locals)) 'True) (yes locals) (no locals)))))
    ((tuple)
     (let ((parts (map (lambda (inner) (compile inner names)) (cdr expression))))
       (if (= (length parts) 2)
           (let ((left (car parts))
                 (right (second parts)))
             (lambda (locals) (vector (left locals) (right locals))))
           (lambda (locals)
             (list->vector (map (lambda (inner) (inner locals)) parts))))))
    ((construct)
     (let ((name (second expression)))
       (if (third expression)
           (let ((argument (part third)))
             (lambda (locals) (cons name (argument locals))))
           (let ((value (cons name #f)))
             (lambda (locals) value)))))
    ((operator) (compile-operator (second expression) (part third) (part fourth)))
    (else
     (let ((subject (part second))
           (arms (compile-arms (third expression) names)))
       (lambda (locals) (arms (subject locals) locals))))))

(define (evaluate-binding! binding)
  (let* ((cell (list #f))
         (with-cell (extend globals (car binding) cell)))
    (when (second binding)
      (set! globals with-cell))
    (set-car! cell ((compile (third binding) '()) '()))
    (set! globals with-cell)
    (car cell)))

(define (list-items value)
  (if (eq? (car value) 'Nil)
      '()
      (cons (vector-ref (cdr value) 0) (list-items (vector-ref (cdr value) 1)))))

(define (value->string value)
  (cond ((number? value) (number->string value))
        ((procedure? value) "<function>")
        ((vector? value)
         (bracket #t (join (map value->string (vector->list value)) ", ")))
        ((memq (car value) '(Nil Cons))
         (string-append "[" (join (map value->string (list-items value)) "; ") "]"))
        ((cdr value)
         (string-append (symbol->string (car value)) " " (value->string (cdr value))))
        (else (symbol->string (car value)))))

;;; The top level

(define environment '())

(define (process-value! binding)
  (set! current-level 0)
  (set! warnings '())
  (let* ((extended (infer-binding binding environment))
         (value (evaluate-binding! binding))
         (heading (string-append (symbol->string (car binding))
                                 " : "
                                 (type->string (look-up extended (car binding))))))
    (set! environment extended)
    (join (cons (if (procedure? value) heading (string-append heading " = " (value->string value)))
                (reverse warnings))
          "; warning: ")))

(define (process-declaration! declaration)
  (attempt
   (lambda ()
     (if (eq? (car declaration) 'type)
         (begin
           (declare-type! (second declaration) (third declaration))
           (string-append "type " (symbol->string (car (second declaration)))))
         (process-value! (second declaration))))))

(define (process-program text)
  (set! constructors '())
  (set! environment '())
  (set! globals '())
  (let ((declarations (attempt (lambda () (parse-program text)))))
    (if (string? declarations)
        (list declarations)
        (map-in-order process-declaration! declarations))))

(define source "
type bool = False | True
type 'a list = Nil | Cons of 'a * 'a list
type 'a option = None | Some of 'a
type ('a, 'b) result = Good of 'a | Bad of 'b

let identity x = x
let compose f g x = f (g x)
let flip f a b = f b a
let first (a, _) = a
let swap (a, b) = (b, a)
let not b = if b then false else true
let remainder a b = a - a / b * b

let rec fold f result items =
  match items with
  | [] -> result
  | item :: rest -> fold f (f result item) rest
let reverse items = fold (fun rest item -> item :: rest) [] items
let length items = fold (fun count _ -> count + 1) 0 items
let sum = fold (fun a b -> a + b) 0
let rec append a b =
  match a with
  | [] -> b
  | item :: rest -> item :: append rest b
let rec map f items =
  match items with
  | [] -> []
  | item :: rest -> f item :: map f rest
let rec filter wanted items =
  match items with
  | [] -> []
  | item :: rest -> if wanted item then item :: filter wanted rest else filter wanted rest
let rec zip a b =
  match (a, b) with
  | (x :: xs, y :: ys) -> (x, y) :: zip xs ys
  | ([], []) -> []
let rec range from until = if from < until then from :: range (from + 1) until else []
let rec find key entries =
  match entries with
  | [] -> None
  | (other, value) :: rest -> if key = other then Some value else find key rest
let head items = match items with item :: _ -> item

let rec sort before items =
  match items with
  | [] -> []
  | pivot :: rest ->
    let low = filter (fun item -> before item pivot) rest in
    let high = filter (fun item -> not (before item pivot)) rest in
    append (sort before low) (pivot :: sort before high)
let scrambled = map (fun n -> remainder (n * 37 + 11) 23) (range 0 14)
let sorted = sort (fun a b -> a < b) scrambled

type colour = Red | Black
type 'a tree = Leaf | Node of colour * 'a tree * 'a * 'a tree
let balance node =
  match node with
  | (Black, Node (Red, Node (Red, a, x, b), y, c), z, d) ->
    Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | (Black, Node (Red, a, x, Node (Red, b, y, c)), z, d) ->
    Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | (Black, a, x, Node (Red, Node (Red, b, y, c), z, d)) ->
    Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | (Black, a, x, Node (Red, b, y, Node (Red, c, z, d))) ->
    Node (Red, Node (Black, a, x, b), y, Node (Black, c, z, d))
  | other -> Node other
let insert tree key =
  let rec into tree =
    match tree with
    | Leaf -> Node (Red, Leaf, key, Leaf)
    | Node (colour, left, here, right) ->
      if key < here then balance (colour, into left, here, right)
      else if here < key then balance (colour, left, here, into right)
      else tree in
  match into tree with
  | Node (_, left, here, right) -> Node (Black, left, here, right)
let rec depth tree =
  match tree with
  | Leaf -> 0
  | Node (_, left, _, right) ->
    let a = depth left in
    let b = depth right in
    1 + (if a < b then b else a)
let balanced_depth = depth (fold insert Leaf (range 0 24))

type term = Number of int | Name of int | Add of term * term | Multiply of term * term
  | Divide of term * term | Bind of int * term * term
let bind outcome next =
  match outcome with
  | Good value -> next value
  | Bad reason -> Bad reason
let rec evaluate names term =
  let with_both a b f = bind (evaluate names a) (fun x -> bind (evaluate names b) (f x)) in
  match term with
  | Number n -> Good n
  | Name key -> (match find key names with Some value -> Good value | None -> Bad key)
  | Add (a, b) -> with_both a b (fun x y -> Good (x + y))
  | Multiply (a, b) -> with_both a b (fun x y -> Good (x * y))
  | Divide (a, b) -> with_both a b (fun x y -> if y = 0 then Bad 0 else Good (x / y))
  | Bind (key, value, body) -> bind (evaluate names value) (fun x -> evaluate ((key, x) :: names) body)
let simplify term =
  match term with
  | Add (Number 0, a) -> a
  | Add (a, Number 0) -> a
  | Multiply (Number 1, a) -> a
  | Multiply (Number 0, _) -> Number 0
  | Add (Number 0, Number 1) -> Number 1
  | other -> other
let outcomes =
  map (compose (evaluate []) simplify)
    [Bind (1, Number 6, Multiply (Name 1, Add (Name 1, Number 1)));
     Add (Number 0, Divide (Number 1, Number 0));
     Name 9]

type ('a, 'b) parser = Parser of 'a list -> ('b * 'a list) option
let parse (Parser f) input = f input
let succeed value = Parser (fun input -> Some (value, input))
let satisfy test =
  Parser (fun input -> match input with
    | item :: rest -> if test item then Some (item, rest) else None
    | [] -> None)
let followed p next =
  Parser (fun input -> match parse p input with
    | Some (value, rest) -> parse (next value) rest
    | None -> None)
let otherwise p q =
  Parser (fun input -> match parse p input with None -> parse q input | found -> found)
let rec many p =
  otherwise (followed p (fun item -> followed (many p) (fun rest -> succeed (item :: rest)))) (succeed [])
let small_prefix = parse (many (satisfy (fun n -> n < 9))) sorted

let zero f x = x
let next n f x = f (n f x)
let product a b f = a (b f)
let six = product (next (next zero)) (next (next (next zero))) (fun n -> n + 1) 0
let pair x f = f x x
let nested x = pair (pair (pair x))
let primes =
  let rec sieve items =
    match items with
    | [] -> []
    | p :: rest -> p :: sieve (filter (fun n -> 0 < remainder n p) rest) in
  sieve (range 2 30)
let statistics = (length primes, sum primes, first (swap (head (zip primes primes))))

let looping f = f f
let confused items = match items with [] -> 0 | item :: _ -> item && true
let misspelt = lenght primes
let empty = head []
")

(let repeat ((round 1))
  (let ((report (process-program source)))
    (if (< round rounds)
        (repeat (+ round 1))
        (for-each println report))))
