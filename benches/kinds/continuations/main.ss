;; Continuation passing: Fibonacci numbers, and a backtracking search for Pythagorean triples.
(import (chezscheme))

(define size 60) ; rounds

(define (println x) (display x) (newline))

;; Folds x into a running checksum.
(define (mix sum x) (remainder (+ (* sum 31) x) 1000003))

(define (fib n k)
  (if (< n 2)
      (k n)
      (fib (- n 1) (lambda (a) (fib (- n 2) (lambda (b) (k (+ a b))))))))

;; Offers succeed each integer from low to high, with a continuation that asks for the next.
(define (choose low high succeed fail)
  (if (> low high)
      (fail)
      (succeed low (lambda () (choose (+ low 1) high succeed fail)))))

(define (triples limit succeed fail)
  (choose 1 limit
          (lambda (a next-a)
            (choose a limit
                    (lambda (b next-b)
                      (choose b limit
                              (lambda (c next-c)
                                (if (= (+ (* a a) (* b b)) (* c c))
                                    (succeed (+ a b c) next-c)
                                    (next-c)))
                              next-b))
                    next-a))
          fail))

(define (sum-perimeters limit k)
  (let ([total 0])
    (triples limit
             (lambda (perimeter next)
               (set! total (+ total perimeter))
               (next))
             (lambda () (k total)))))

(do ([i 0 (+ i 1)]
     [checksum 0 (fib (+ 24 (remainder i 3))
                      (lambda (x)
                        (sum-perimeters (+ 100 (remainder i 20)) (lambda (y) (mix (mix checksum x) y)))))])
    ((= i size) (println checksum)))
