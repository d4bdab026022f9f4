;; Six ways to reason with symbols: Knuth-Bendix completion, a Prolog, resolution, satisfiability by DPLL, binary
;; decision diagrams, and polynomials in normal form. The first three share their terms.
(import (rnrs) (rnrs mutable-pairs) (rnrs r5rs))

(define rounds 6)

;;; Helpers

(define (show . items)
  (for-each display items)
  (newline))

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

(define (keep wanted? items)
  (cond ((null? items) '())
        ((wanted? (car items))
         (cons (car items) (keep wanted? (cdr items))))
        (else (keep wanted? (cdr items)))))

(define (reject unwanted? items)
  (keep (lambda (item) (not (unwanted? item))) items))

(define (any? test items)
  (and (pair? items)
       (or (test (car items))
           (any? test (cdr items)))))

(define (every? test items)
  (or (null? items)
      (and (test (car items))
           (every? test (cdr items)))))

(define (without item items)
  (reject (lambda (other) (eq? other item)) items))

(define (distinct items)
  (reverse
   (fold (lambda (item seen) (if (member item seen) seen (cons item seen)))
         '()
         items)))

(define (count-from from to)
  (if (< from to)
      (cons from (count-from (+ from 1) to))
      '()))

(define (pairs-of items)
  (if (null? items)
      '()
      (append (map (lambda (other) (cons (car items) other)) (cdr items))
              (pairs-of (cdr items)))))

(define (insert-by weight item items)
  (let ((own (weight item)))
    (let walk ((items items))
      (if (or (null? items) (< own (weight (car items))))
          (cons item items)
          (cons (car items) (walk (cdr items)))))))

;;; Terms. A variable is a number, and anything else is a list of a symbol and its arguments.

(define (variable? term) (number? term))
(define (operator term) (car term))
(define (arguments term) (cdr term))

(define (variable-name? x)
  (and (symbol? x)
       (char=? (string-ref (symbol->string x) 0) #\?)))

;; In source, a variable is a symbol that starts with a question mark, and a constant needs no brackets.
(define (read-term source)
  (define names '())
  (define (convert x)
    (cond ((variable-name? x)
           (unless (assq x names)
             (set! names (cons (cons x (length names)) names)))
           (cdr (assq x names)))
          ((pair? x) (cons (car x) (map-in-order convert (cdr x))))
          (else (list x))))
  (convert source))

(define (term->source term)
  (cond ((variable? term)
         (string->symbol (string-append "?" (number->string term))))
        ((null? (arguments term)) (operator term))
        (else (cons (operator term) (map term->source (arguments term))))))

(define (term-size term)
  (if (variable? term)
      1
      (fold (lambda (part total) (+ total (term-size part))) 1 (arguments term))))

(define (variable-limit term)
  (if (variable? term)
      (+ term 1)
      (fold (lambda (part limit) (max limit (variable-limit part))) 0 (arguments term))))

(define (map-variables f term)
  (if (variable? term)
      (f term)
      (cons (operator term)
            (map-in-order (lambda (part) (map-variables f part)) (arguments term)))))

(define (shift term distance)
  (map-variables (lambda (variable) (+ variable distance)) term))

(define (renumber term)
  (let ((numbers '()))
    (map-variables (lambda (variable)
                     (unless (assv variable numbers)
                       (set! numbers (cons (cons variable (length numbers)) numbers)))
                     (cdr (assv variable numbers)))
                   term)))

(define (contains? term variable)
  (if (variable? term)
      (= term variable)
      (any? (lambda (part) (contains? part variable)) (arguments term))))

;;; Matching and unification. Bindings are an association list, and #f means failure.

(define (match pattern term bindings)
  (cond ((variable? pattern)
         (let ((entry (assv pattern bindings)))
           (cond ((not entry) (cons (cons pattern term) bindings))
                 ((equal? (cdr entry) term) bindings)
                 (else #f))))
        ((and (pair? term) (eq? (operator pattern) (operator term)))
         (match-all (arguments pattern) (arguments term) bindings))
        (else #f)))

(define (match-all patterns terms bindings)
  (if (or (not bindings) (null? patterns))
      bindings
      (match-all (cdr patterns) (cdr terms) (match (car patterns) (car terms) bindings))))

(define (fill-in pattern bindings)
  (map-variables (lambda (variable) (cdr (assv variable bindings))) pattern))

(define (walk term bindings)
  (let ((entry (and (variable? term) (assv term bindings))))
    (if entry (walk (cdr entry) bindings) term)))

(define (occurs? variable term bindings)
  (let ((term (walk term bindings)))
    (if (variable? term)
        (= term variable)
        (any? (lambda (part) (occurs? variable part bindings)) (arguments term)))))

(define (unify a b bindings)
  (let ((a (walk a bindings))
        (b (walk b bindings)))
    (cond ((eqv? a b) bindings)
          ((variable? a)
           (and (not (occurs? a b bindings))
                (cons (cons a b) bindings)))
          ((variable? b) (unify b a bindings))
          ((eq? (operator a) (operator b))
           (unify-all (arguments a) (arguments b) bindings))
          (else #f))))

(define (unify-all as bs bindings)
  (if (or (not bindings) (null? as))
      bindings
      (unify-all (cdr as) (cdr bs) (unify (car as) (car bs) bindings))))

(define (substitute term bindings)
  (let ((term (walk term bindings)))
    (if (variable? term)
        term
        (cons (operator term)
              (map (lambda (part) (substitute part bindings)) (arguments term))))))

;;; Knuth-Bendix completion. An equation or a rule is the term (= left right).

(define (equation left right) (list '= left right))
(define (left-side rule) (second rule))
(define (right-side rule) (third rule))

(define (rewrite-top term rules)
  (and (pair? rules)
       (let ((bindings (match (left-side (car rules)) term '())))
         (if bindings
             (fill-in (right-side (car rules)) bindings)
             (rewrite-top term (cdr rules))))))

(define (normal-form term rules)
  (if (variable? term)
      term
      (let* ((inner (cons (operator term)
                          (map (lambda (part) (normal-form part rules)) (arguments term))))
             (rewritten (rewrite-top inner rules)))
        (if rewritten (normal-form rewritten rules) inner))))

(define (reducible? term rule)
  (and (pair? term)
       (or (match (left-side rule) term '())
           (any? (lambda (part) (reducible? part rule)) (arguments term)))))

;; The lexicographic path order. `precedence` lists operators from the greatest down.
(define (greater? a b precedence)
  (define (above-all? terms)
    (every? (lambda (term) (greater? a term precedence)) terms))
  (define (first-difference-greater? as bs)
    (and (pair? as)
         (if (equal? (car as) (car bs))
             (first-difference-greater? (cdr as) (cdr bs))
             (greater? (car as) (car bs) precedence))))
  (cond ((variable? a) #f)
        ((variable? b) (contains? a b))
        ((any? (lambda (part) (or (equal? part b) (greater? part b precedence))) (arguments a))
         #t)
        ((eq? (operator a) (operator b))
         (and (above-all? (arguments b))
              (first-difference-greater? (arguments a) (arguments b))))
        ((memq (operator b) (memq (operator a) precedence))
         (above-all? (arguments b)))
        (else #f)))

;; Calls `visit` with each subterm that is no variable, and a procedure that puts another in its place.
(define (for-each-subterm visit term replace)
  (when (pair? term)
    (visit term replace)
    (let each ((before '()) (after (arguments term)))
      (when (pair? after)
        (for-each-subterm visit
                          (car after)
                          (lambda (new)
                            (replace (cons (operator term)
                                           (fold cons (cons new (cdr after)) before)))))
        (each (cons (car after) before) (cdr after))))))

(define (critical-pairs outer inner)
  (let ((inner (shift inner (variable-limit outer)))
        (found '()))
    (for-each-subterm
     (lambda (subterm replace)
       (let ((bindings (unify subterm (left-side inner) '())))
         (when bindings
           (set! found
                 (cons (substitute (equation (replace (right-side inner)) (right-side outer)) bindings)
                       found)))))
     (left-side outer)
     (lambda (term) term))
    found))

(define (orient left right precedence)
  (cond ((greater? left right precedence) (renumber (equation left right)))
        ((greater? right left precedence) (renumber (equation right left)))
        (else #f)))

(define (enqueue-all equations queue)
  (fold (lambda (item queue) (insert-by car (cons (term-size item) item) queue))
        queue
        equations))

(define (joinable? item rules)
  (equal? (normal-form (left-side item) rules)
          (normal-form (right-side item) rules)))

(define (complete equations precedence)
  (let step ((queue (enqueue-all equations '())) (postponed '()) (rules '()))
    (if (null? queue)
        rules
        (let* ((left (normal-form (left-side (cdar queue)) rules))
               (right (normal-form (right-side (cdar queue)) rules))
               (rule (and (not (equal? left right)) (orient left right precedence))))
          (cond ((equal? left right) (step (cdr queue) postponed rules))
                ((not rule) (step (cdr queue) (cons (equation left right) postponed) rules))
                (else
                 (let* ((outdated? (lambda (old) (reducible? (left-side old) rule)))
                        (kept (cons rule (reject outdated? rules)))
                        (tidied (map (lambda (old)
                                       (equation (left-side old) (normal-form (right-side old) kept)))
                                     kept))
                        (overlaps (append-map (lambda (old)
                                                (append (critical-pairs rule old)
                                                        (critical-pairs old rule)))
                                              tidied))
                        (news (append (keep outdated? rules) postponed overlaps)))
                   (step (enqueue-all (reject (lambda (item) (joinable? item tidied)) news) (cdr queue))
                         '()
                         tidied))))))))

(define group-axioms
  '((= (* e ?x) ?x)
    (= (* (i ?x) ?x) e)
    (= (* (* ?x ?y) ?z) (* ?x (* ?y ?z)))))

(define theories
  (list (list 'groups '(i * e) group-axioms)
        (list 'homomorphisms '(h i * e)
              (cons '(= (h (* ?x ?y)) (* (h ?x) (h ?y))) group-axioms))
        (list 'square-symmetries '(i * b a e)
              (append group-axioms
                      '((= (* a (* a (* a a))) e)
                        (= (* b b) e)
                        (= (* a (* b (* a b))) e))))
        (list 'central-groupoids '(*)
              '((= (* (* ?x ?y) (* ?y ?z)) ?y)))
        (list 'loops '(under over * e)
              '((= (* ?x (under ?x ?y)) ?y)
                (= (* (over ?x ?y) ?y) ?x)
                (= (under ?x (* ?x ?y)) ?y)
                (= (over (* ?x ?y) ?y) ?x)
                (= (* e ?x) ?x)
                (= (* ?x e) ?x)))))

(define (run-completion theory)
  (let ((rules (complete (map read-term (third theory)) (second theory))))
    (list (car theory) (length rules) 'rules 'last (term->source (car rules)))))

;;; Prolog. While it runs, a variable is a vector of one element, which is #f until it is bound.

(define database '())
(define trail '())
(define inferences 0)

(define (add-clause! source)
  (let* ((clause (read-term (cons ':- source)))
         (name (operator (second clause)))
         (entry (assq name database))
         (item (vector (second clause) (cddr clause) (variable-limit clause))))
    (if entry
        (set-cdr! entry (append (cdr entry) (list item)))
        (set! database (cons (list name item) database)))))

(define (dereference term)
  (if (and (vector? term) (vector-ref term 0))
      (dereference (vector-ref term 0))
      term))

(define (bind! cell term)
  (vector-set! cell 0 term)
  (set! trail (cons cell trail))
  #t)

(define (undo! mark)
  (unless (eq? trail mark)
    (vector-set! (car trail) 0 #f)
    (set! trail (cdr trail))
    (undo! mark)))

(define (unify-cells! a b)
  (let ((a (dereference a))
        (b (dereference b)))
    (cond ((eq? a b) #t)
          ((vector? a) (bind! a b))
          ((vector? b) (bind! b a))
          (else
           (and (eq? (operator a) (operator b))
                (let each ((as (arguments a)) (bs (arguments b)))
                  (or (null? as)
                      (and (unify-cells! (car as) (car bs))
                           (each (cdr as) (cdr bs))))))))))

(define (build template frame)
  (cond ((variable? template)
         (unless (vector-ref frame template)
           (vector-set! frame template (vector #f)))
         (vector-ref frame template))
        ((null? (arguments template)) template)
        (else
         (cons (operator template)
               (map (lambda (part) (build part frame)) (arguments template))))))

(define (unify-head! template term frame)
  (cond ((not (variable? template))
         (let ((term (dereference term)))
           (if (vector? term)
               (bind! term (build template frame))
               (and (eq? (operator template) (operator term))
                    (let each ((templates (arguments template)) (terms (arguments term)))
                      (or (null? templates)
                          (and (unify-head! (car templates) (car terms) frame)
                               (each (cdr templates) (cdr terms)))))))))
        ((vector-ref frame template)
         (unify-cells! (vector-ref frame template) term))
        (else
         (vector-set! frame template term)
         #t)))

;; Calls `succeed` for each solution, until that gives true.
(define (prove goal succeed)
  (set! inferences (+ inferences 1))
  (case (operator goal)
    ((same) (and (unify-cells! (second goal) (third goal)) (succeed)))
    ((not)
     (let* ((mark trail)
            (proved? (prove (dereference (second goal)) (lambda () #t))))
       (undo! mark)
       (and (not proved?) (succeed))))
    (else (try-clauses (cdr (assq (operator goal) database)) goal succeed))))

(define (try-clauses clauses goal succeed)
  (and (pair? clauses)
       (let ((clause (car clauses))
             (mark trail))
         (let ((frame (make-vector (vector-ref clause 2) #f)))
           (or (and (unify-head! (vector-ref clause 0) goal frame)
                    (prove-all (vector-ref clause 1) frame succeed))
               (begin
                 (undo! mark)
                 (try-clauses (cdr clauses) goal succeed)))))))

(define (prove-all templates frame succeed)
  (if (null? templates)
      (succeed)
      (prove (build (car templates) frame)
             (lambda () (prove-all (cdr templates) frame succeed)))))

(define (answer->source term)
  (let ((term (dereference term)))
    (cond ((vector? term) '_)
          ((eq? (operator term) 'nil) '())
          ((eq? (operator term) 'cons)
           (cons (answer->source (second term)) (answer->source (third term))))
          ((eq? (operator term) 's) (+ (answer->source (second term)) 1))
          ((eq? (operator term) 'z) 0)
          ((null? (arguments term)) (operator term))
          (else (cons (operator term) (map answer->source (arguments term)))))))

(define (run-query source)
  (let* ((template (read-term source))
         (frame (make-vector (variable-limit template) #f))
         (first #f)
         (count 0))
    (set! inferences 0)
    (prove (build template frame)
           (lambda ()
             (when (= count 0)
               (set! first (answer->source (vector-ref frame 0))))
             (set! count (+ count 1))
             #f))
    (undo! '())
    (list (car source) count 'answers inferences 'inferences first)))

(define prolog-program
  '(((member ?x (cons ?x ?rest)))
    ((member ?x (cons ?y ?rest)) (member ?x ?rest))
    ((append nil ?b ?b))
    ((append (cons ?x ?a) ?b (cons ?x ?c)) (append ?a ?b ?c))
    ((reverse nil nil))
    ((reverse (cons ?x ?a) ?c) (reverse ?a ?b) (append ?b (cons ?x nil) ?c))
    ((select ?x (cons ?x ?rest) ?rest))
    ((select ?x (cons ?y ?a) (cons ?y ?b)) (select ?x ?a ?b))
    ((plus z ?n ?n))
    ((plus (s ?a) ?b (s ?c)) (plus ?a ?b ?c))
    ((times z ?n z))
    ((times (s ?a) ?b ?d) (times ?a ?b ?c) (plus ?b ?c ?d))
    ((below z nil))
    ((below (s ?n) (cons ?n ?rest)) (below ?n ?rest))
    ((attacks ?q ?distance (cons ?other ?rest)) (plus ?distance ?q ?other))
    ((attacks ?q ?distance (cons ?other ?rest)) (plus ?distance ?other ?q))
    ((attacks ?q ?distance (cons ?other ?rest)) (attacks ?q (s ?distance) ?rest))
    ((place nil ?placed ?placed))
    ((place ?free ?placed ?all)
     (select ?q ?free ?left)
     (not (attacks ?q (s z) ?placed))
     (place ?left (cons ?q ?placed) ?all))
    ((queens ?board)
     (below (s (s (s (s (s (s (s z))))))) ?columns)
     (place ?columns nil ?board))
    ((countdown ?items)
     (times (s (s (s (s (s z))))) (s (s (s (s z)))) ?n)
     (below ?n ?down)
     (reverse ?down ?items))
    ((left-of ?a ?b (cons ?a (cons ?b ?rest))))
    ((left-of ?a ?b (cons ?c ?rest)) (left-of ?a ?b ?rest))
    ((beside ?a ?b ?street) (left-of ?a ?b ?street))
    ((beside ?a ?b ?street) (left-of ?b ?a ?street))
    ((zebra ?owner)
     (same ?street
           (cons (house ?c1 norwegian ?p1 ?d1 ?g1)
                 (cons ?h2 (cons (house ?c3 ?n3 ?p3 milk ?g3) (cons ?h4 (cons ?h5 nil))))))
     (member (house red english ?a1 ?a2 ?a3) ?street)
     (member (house ?b1 spanish dog ?b2 ?b3) ?street)
     (member (house green ?e1 ?e2 coffee ?e3) ?street)
     (member (house ?f1 ukrainian ?f2 tea ?f3) ?street)
     (left-of (house ivory ?i1 ?i2 ?i3 ?i4) (house green ?j1 ?j2 ?j3 ?j4) ?street)
     (member (house ?k1 ?k2 snails ?k3 chess) ?street)
     (member (house yellow ?l1 ?l2 ?l3 golf) ?street)
     (beside (house ?m1 ?m2 ?m3 ?m4 tennis) (house ?o1 ?o2 fox ?o3 ?o4) ?street)
     (beside (house ?q1 ?q2 ?q3 ?q4 golf) (house ?r1 ?r2 horse ?r3 ?r4) ?street)
     (member (house ?s1 ?s2 ?s3 juice rowing) ?street)
     (member (house ?t1 japanese ?t2 ?t3 darts) ?street)
     (beside (house ?u1 norwegian ?u2 ?u3 ?u4) (house blue ?v1 ?v2 ?v3 ?v4) ?street)
     (member (house ?w1 ?owner zebra ?w2 ?w3) ?street))))

(define (run-prolog)
  (set! database '())
  (for-each add-clause! prolog-program)
  (map-in-order run-query '((queens ?board) (countdown ?items) (zebra ?owner))))

;;; From first-order formulas to clauses. A literal is an atom or (not atom).

(define (negated? literal) (eq? (car literal) 'not))

(define (opposite literal)
  (if (negated? literal) (second literal) (list 'not literal)))

(define (dual connective)
  (case connective
    ((and) 'or)
    ((or) 'and)
    ((all) 'some)
    (else 'all)))

(define (push-negations formula positive?)
  (define (connective)
    (if positive? (car formula) (dual (car formula))))
  (case (car formula)
    ((not) (push-negations (second formula) (not positive?)))
    ((implies)
     (push-negations `(or (not ,(second formula)) ,(third formula)) positive?))
    ((iff)
     (let ((a (second formula))
           (b (third formula)))
       (push-negations (if positive?
                           `(and (implies ,a ,b) (implies ,b ,a))
                           `(or (and ,a ,b) (and (not ,a) (not ,b))))
                       positive?)))
    ((and or)
     (cons (connective) (map (lambda (part) (push-negations part positive?)) (cdr formula))))
    ((all some)
     (list (connective) (second formula) (push-negations (third formula) positive?)))
    (else (if positive? formula (list 'not formula)))))

(define name-count 0)

(define (next-number!)
  (set! name-count (+ name-count 1))
  name-count)

(define (skolemise formula names universals)
  (define (convert term)
    (cond ((pair? term) (cons (car term) (map convert (cdr term))))
          ((assq term names) => cdr)
          (else (list term))))
  (case (car formula)
    ((and or)
     (cons (car formula)
           (map-in-order (lambda (part) (skolemise part names universals)) (cdr formula))))
    ((all)
     (let ((variable (next-number!)))
       (skolemise (third formula)
                  (cons (cons (second formula) variable) names)
                  (cons variable universals))))
    ((some)
     (let ((name (string->symbol (string-append "k" (number->string (next-number!))))))
       (skolemise (third formula)
                  (cons (cons (second formula) (cons name universals)) names)
                  universals)))
    (else (convert formula))))

(define (distribute formula)
  (case (car formula)
    ((and) (append-map distribute (cdr formula)))
    ((or)
     (fold (lambda (part clauses)
             (let ((others (distribute part)))
               (append-map (lambda (clause) (map (lambda (other) (append clause other)) others))
                           clauses)))
           '(())
           (cdr formula)))
    (else (list (list formula)))))

(define (tautology? clause)
  (any? (lambda (literal) (member (opposite literal) clause)) clause))

(define (tidy-clause literals)
  (arguments (renumber (cons 'or (distinct literals)))))

(define (refutation-clauses formula)
  (set! name-count 0)
  (reject tautology?
          (map tidy-clause (distribute (skolemise (push-negations formula #f) '() '())))))

;;; Resolution, by the given-clause loop

(define (clause-weight clause)
  (term-size (cons 'or clause)))

(define (instance literals bindings)
  (tidy-clause (map (lambda (literal) (substitute literal bindings)) literals)))

(define (resolvents a b)
  (let ((b (arguments (shift (cons 'or b) (variable-limit (cons 'or a))))))
    (append-map
     (lambda (literal)
       (let ((wanted (opposite literal)))
         (append-map (lambda (other)
                       (let ((bindings (unify wanted other '())))
                         (if bindings
                             (list (instance (append (without literal a) (without other b)) bindings))
                             '())))
                     b)))
     a)))

(define (factors clause)
  (append-map (lambda (pair)
                (let ((bindings (unify (car pair) (cdr pair) '())))
                  (if bindings (list (instance clause bindings)) '())))
              (pairs-of clause)))

(define (subsumes? general specific)
  (and (<= (length general) (length specific))
       (let cover ((literals general) (bindings '()))
         (or (null? literals)
             (any? (lambda (literal)
                     (let ((more (match (car literals) literal bindings)))
                       (and more (cover (cdr literals) more))))
                   specific)))))

(define (redundant? clause active)
  (or (tautology? clause)
      (any? (lambda (old) (subsumes? old clause)) active)))

(define (add-passive clauses passive)
  (fold (lambda (clause passive) (insert-by car (cons (clause-weight clause) clause) passive))
        passive
        clauses))

(define (refute clauses limit)
  (let step ((passive (add-passive clauses '())) (active '()) (given 0))
    (cond ((null? passive) (list 'saturated given))
          ((null? (cdar passive)) (list 'proved given))
          ((= given limit) (list 'undecided (length passive)))
          ((redundant? (cdar passive) active) (step (cdr passive) active given))
          (else
           (let* ((clause (cdar passive))
                  (active (cons clause (reject (lambda (old) (subsumes? clause old)) active)))
                  (news (append (factors clause)
                                (append-map (lambda (old) (resolvents clause old)) active))))
             (step (add-passive (reject (lambda (new) (redundant? new active)) news) (cdr passive))
                   active
                   (+ given 1)))))))

(define conjectures
  '((drinker
     (some x (implies (drinks x) (all y (drinks y)))))
    (barber
     (not (some b (all x (iff (shaves b x) (not (shaves x x)))))))
    (associative-iff
     (iff (iff (iff (p) (q)) (r)) (iff (p) (iff (q) (r)))))
    (symmetric-equality
     (implies (all x (all y (iff (equal x y) (all z (iff (in z x) (in z y))))))
              (all x (all y (implies (equal x y) (equal y x))))))
    (serial-relation
     (implies (and (all x (all y (implies (r x y) (r y x))))
                   (all x (all y (all z (implies (and (r x y) (r y z)) (r x z)))))
                   (all x (some y (r x y))))
              (all x (r x x))))
    (subsets
     (implies (all a (all b (iff (subset a b) (all x (implies (in x a) (in x b))))))
              (all a (all b (all c (implies (and (subset a b) (subset b c)) (subset a c)))))))
    (right-identity
     (implies (and (all x (product e x x))
                   (all x (product (i x) x e))
                   (all x (all y (product x y (m x y))))
                   (all x (all y (all z (all u (all v (all w
                     (implies (and (product x y u) (product y z v))
                              (iff (product u z w) (product x v w))))))))))
              (all x (product x e x))))
    (not-valid
     (implies (all x (some y (loves x y))) (some y (all x (loves x y)))))))

(define (run-resolution conjecture)
  (cons (car conjecture) (refute (refutation-clauses (second conjecture)) 70)))

;;; Satisfiability. A literal is a number, negative for a negation.

(define decisions 0)

(define (assume literal clauses)
  (cond ((null? clauses) '())
        ((memv literal (car clauses)) (assume literal (cdr clauses)))
        ((memv (- literal) (car clauses))
         (cons (without (- literal) (car clauses)) (assume literal (cdr clauses))))
        (else (cons (car clauses) (assume literal (cdr clauses))))))

(define (shortest clauses)
  (fold (lambda (clause best) (if (< (length clause) (length best)) clause best))
        (car clauses)
        (cdr clauses)))

(define (satisfy clauses model)
  (if (null? clauses)
      model
      (let ((clause (shortest clauses)))
        (define (try literal)
          (satisfy (assume literal clauses) (cons literal model)))
        (cond ((null? clause) #f)
              ((null? (cdr clause)) (try (car clause)))
              (else
               (set! decisions (+ decisions 1))
               (or (try (car clause))
                   (try (- (car clause)))))))))

(define (at-most-one variables)
  (map (lambda (pair) (list (- (car pair)) (- (cdr pair))))
       (pairs-of variables)))

(define (grid-variable row column width)
  (+ (* row width) column 1))

(define (grid-row row width)
  (map (lambda (column) (grid-variable row column width)) (count-from 0 width)))

(define (grid-column column height width)
  (map (lambda (row) (grid-variable row column width)) (count-from 0 height)))

(define (pigeonhole-clauses pigeons holes)
  (append (map (lambda (pigeon) (grid-row pigeon holes)) (count-from 0 pigeons))
          (append-map (lambda (hole) (at-most-one (grid-column hole pigeons holes)))
                      (count-from 0 holes))))

(define (diagonal-clauses size)
  (let ((squares (append-map (lambda (row) (map (lambda (column) (cons row column)) (count-from 0 size)))
                             (count-from 0 size))))
    (define (excluded square)
      (- (grid-variable (car square) (cdr square) size)))
    (define (diagonal? pair)
      (= (abs (- (caar pair) (cadr pair)))
         (abs (- (cdar pair) (cddr pair)))))
    (map (lambda (pair) (list (excluded (car pair)) (excluded (cdr pair))))
         (keep diagonal? (pairs-of squares)))))

(define (queens-clauses size)
  (append (pigeonhole-clauses size size) (diagonal-clauses size)))

(define (run-satisfiability name clauses)
  (set! decisions 0)
  (let ((model (satisfy clauses '())))
    (list name (length clauses) 'clauses decisions 'decisions
          (and model (keep positive? model)))))

;;; Binary decision diagrams. A node is a vector: its number, its variable, and what follows if that is 0 or 1.

(define last-variable 1000)
(define bottom (vector 0 last-variable #f #f))
(define top (vector 1 last-variable #f #f))

(define (node-number node) (vector-ref node 0))
(define (node-variable node) (vector-ref node 1))
(define (node-low node) (vector-ref node 2))
(define (node-high node) (vector-ref node 3))

(define table-size 4099)
(define unique-table #f)
(define computed-table #f)
(define node-count 0)

(define (forget-nodes!)
  (set! unique-table (make-vector table-size '()))
  (set! computed-table (make-vector table-size #f))
  (set! node-count 2))

(define (bucket-of a b c)
  (remainder (+ (* a 12582917) (* b 4256249) (* c 741457)) table-size))

(define (make-node variable low high)
  (if (eq? low high)
      low
      (let ((bucket (bucket-of variable (node-number low) (node-number high))))
        (let search ((nodes (vector-ref unique-table bucket)))
          (cond ((null? nodes)
                 (let ((node (vector node-count variable low high)))
                   (set! node-count (+ node-count 1))
                   (vector-set! unique-table bucket (cons node (vector-ref unique-table bucket)))
                   node))
                ((and (= (node-variable (car nodes)) variable)
                      (eq? (node-low (car nodes)) low)
                      (eq? (node-high (car nodes)) high))
                 (car nodes))
                (else (search (cdr nodes))))))))

(define (restrict node variable branch)
  (if (= (node-variable node) variable) (branch node) node))

(define (choose test yes no)
  (cond ((eq? test top) yes)
        ((eq? test bottom) no)
        ((eq? yes no) yes)
        ((and (eq? yes top) (eq? no bottom)) test)
        (else
         (let* ((bucket (bucket-of (node-number test) (node-number yes) (node-number no)))
                (entry (vector-ref computed-table bucket)))
           (if (and entry (eq? (car entry) test) (eq? (second entry) yes) (eq? (third entry) no))
               (fourth entry)
               (let ((result (split-on-first-variable test yes no)))
                 (vector-set! computed-table bucket (list test yes no result))
                 result))))))

(define (split-on-first-variable test yes no)
  (let ((variable (min (node-variable test) (node-variable yes) (node-variable no))))
    (define (side branch)
      (choose (restrict test variable branch)
              (restrict yes variable branch)
              (restrict no variable branch)))
    (let* ((low (side node-low))
           (high (side node-high)))
      (make-node variable low high))))

(define (bdd-variable variable) (make-node variable bottom top))
(define (bdd-not a) (choose a bottom top))
(define (bdd-and a b) (choose a b bottom))
(define (bdd-or a b) (choose a top b))
(define (bdd-xor a b) (choose a (bdd-not b) b))

(define (literal->bdd literal)
  (if (< literal 0)
      (bdd-not (bdd-variable (- literal)))
      (bdd-variable literal)))

(define (clauses->bdd clauses)
  (fold (lambda (clause all)
          (bdd-and all (fold bdd-or bottom (map-in-order literal->bdd clause))))
        top
        clauses))

;; How many ways to set the variables from 1 to `count` make a diagram true.
(define (count-models node count)
  (let ((known (make-vector node-count #f)))
    (define (level node)
      (min (node-variable node) (+ count 1)))
    (define (from variable node)
      (* (expt 2 (- (level node) variable)) (below node)))
    (define (below node)
      (cond ((eq? node top) 1)
            ((eq? node bottom) 0)
            ((vector-ref known (node-number node)))
            (else
             (let* ((next (+ (node-variable node) 1))
                    (total (+ (from next (node-low node)) (from next (node-high node)))))
               (vector-set! known (node-number node) total)
               total))))
    (from 1 node)))

;; Numbers are lists of diagrams, least significant bit first. A sum is cut to the width of its operands.
(define (add-bits as bs carry)
  (if (null? as)
      '()
      (let* ((half (bdd-xor (car as) (car bs)))
             (sum (bdd-xor half carry))
             (onward (choose half carry (car as))))
        (cons sum (add-bits (cdr as) (cdr bs) onward)))))

(define (multiply-bits as bs)
  (if (null? bs)
      '()
      (let* ((partial (map-in-order (lambda (a) (bdd-and a (car bs))) as))
             (shorter (reverse (cdr (reverse as))))
             (rest (cons bottom (multiply-bits shorter (cdr bs)))))
        (add-bits partial rest bottom))))

(define (input-bits first width)
  (map-in-order (lambda (bit) (bdd-variable (+ first (* 2 bit)))) (count-from 0 width)))

(define (run-multiplier width)
  (forget-nodes!)
  (let* ((as (input-bits 1 width))
         (bs (input-bits 2 width))
         (one-way (multiply-bits as bs))
         (other-way (multiply-bits bs as)))
    (list 'multiplier
          (if (every? (lambda (pair) (eq? (car pair) (cdr pair))) (map cons one-way other-way))
              'commutes
              'differs)
          node-count 'nodes
          (map (lambda (bit) (count-models bit (* 2 width))) one-way))))

(define (run-counting size)
  (forget-nodes!)
  (let ((boards (clauses->bdd (queens-clauses size))))
    (list 'queens (count-models boards (* size size)) 'boards node-count 'nodes)))

;;; Polynomials. One is a number, or a variable with pairs of an exponent and a coefficient, highest first.

(define (main-variable polynomial) (car polynomial))
(define (monomials polynomial) (cdr polynomial))

(define (make-polynomial variable terms)
  (cond ((null? terms) 0)
        ((= (caar terms) 0) (cdar terms))
        (else (cons variable terms))))

(define (with-monomial exponent coefficient terms)
  (if (eqv? coefficient 0)
      terms
      (cons (cons exponent coefficient) terms)))

;; Whether `b` can be a coefficient of `a`.
(define (outranks? a b)
  (and (pair? a)
       (or (number? b)
           (string<? (symbol->string (main-variable a))
                     (symbol->string (main-variable b))))))

(define (add-monomials as bs)
  (cond ((null? as) bs)
        ((null? bs) as)
        ((> (caar as) (caar bs))
         (cons (car as) (add-monomials (cdr as) bs)))
        ((< (caar as) (caar bs))
         (cons (car bs) (add-monomials as (cdr bs))))
        (else
         (with-monomial (caar as)
                        (add (cdar as) (cdar bs))
                        (add-monomials (cdr as) (cdr bs))))))

(define (add a b)
  (cond ((and (number? a) (number? b)) (+ a b))
        ((outranks? b a) (add b a))
        (else
         (make-polynomial (main-variable a)
                          (add-monomials (monomials a)
                                         (if (outranks? a b)
                                             (with-monomial 0 b '())
                                             (monomials b)))))))

(define (scale terms exponent factor)
  (if (null? terms)
      '()
      (with-monomial (+ (caar terms) exponent)
                     (multiply (cdar terms) factor)
                     (scale (cdr terms) exponent factor))))

(define (multiply a b)
  (cond ((and (number? a) (number? b)) (* a b))
        ((outranks? b a) (multiply b a))
        ((outranks? a b)
         (make-polynomial (main-variable a) (scale (monomials a) 0 b)))
        (else
         (make-polynomial (main-variable a)
                          (fold (lambda (term total)
                                  (add-monomials (scale (monomials b) (car term) (cdr term)) total))
                                '()
                                (monomials a))))))

(define (power base exponent)
  (if (= exponent 0)
      1
      (multiply base (power base (- exponent 1)))))

(define (source->polynomial source)
  (cond ((number? source) source)
        ((symbol? source) (list source (cons 1 1)))
        (else
         (let ((operands (map source->polynomial (cdr source))))
           (case (car source)
             ((+) (fold add 0 operands))
             ((*) (fold multiply 1 operands))
             ((-) (add (car operands) (multiply -1 (second operands))))
             (else (apply power operands)))))))

(define (count-monomials polynomial)
  (if (number? polynomial)
      1
      (fold (lambda (term total) (+ total (count-monomials (cdr term))))
            0
            (monomials polynomial))))

(define identities
  '((two-squares
     (* (+ (^ a 2) (^ b 2)) (+ (^ c 2) (^ d 2)))
     (+ (^ (- (* a c) (* b d)) 2) (^ (+ (* a d) (* b c)) 2)))
    (powers
     (^ (+ x y z 1) 14)
     (^ (^ (+ 1 z y x) 2) 7))
    (hasty
     (^ (+ x y) 5)
     (+ (^ x 5) (^ y 5)))))

(define (run-identity identity)
  (let ((left (source->polynomial (second identity)))
        (right (source->polynomial (third identity))))
    (list (car identity)
          (if (equal? left right) 'holds 'fails)
          (count-monomials left) 'monomials)))

;;; The benchmark

(define (run-all)
  (let* ((completions (map-in-order run-completion theories))
         (queries (run-prolog))
         (proofs (map-in-order run-resolution conjectures))
         (pigeons (run-satisfiability 'pigeons (pigeonhole-clauses 7 6)))
         (queens (run-satisfiability 'queens (queens-clauses 8)))
         (multiplier (run-multiplier 8))
         (counting (run-counting 6)))
    (append completions queries proofs (list pigeons queens multiplier counting)
            (map run-identity identities))))

(let repeat ((round 1))
  (let ((results (run-all)))
    (if (< round rounds)
        (repeat (+ round 1))
        (for-each show results))))
