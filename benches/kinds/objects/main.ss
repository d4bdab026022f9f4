;; Objects with methods: shapes are measured and grown, and tallies are fed the bytes of a text.
(import (chezscheme))

(define size 20000) ; rounds
(define shape-count 300)

(define (println x) (display x) (newline))

;; Folds x into a running checksum.
(define (mix sum x) (remainder (+ (* sum 31) x) 1000003))

;; A pseudo-random integer from 0 to n-1.
(define seed 1)
(define (next-random n)
  (set! seed (remainder (* seed 1002) 1000003))
  (remainder seed n))

;; A shape is a record that holds its class's methods.
(define-record-type methods (nongenerative) (sealed #t) (fields area grow))
(define-record-type shape (nongenerative) (fields methods))
(define (area shape) ((methods-area (shape-methods shape)) shape))
(define (grow! shape amount) ((methods-grow (shape-methods shape)) shape amount))
(define (stretch side amount) (+ 1 (remainder (+ side amount) 50)))

(define-record-type square (nongenerative) (sealed #t) (parent shape) (fields (mutable side)))
(define square-methods
  (make-methods (lambda (this) (* (square-side this) (square-side this)))
                (lambda (this amount) (square-side-set! this (stretch (square-side this) amount)))))

(define-record-type rectangle (nongenerative) (sealed #t) (parent shape) (fields (mutable width) (mutable height)))
(define rectangle-methods
  (make-methods (lambda (this) (* (rectangle-width this) (rectangle-height this)))
                (lambda (this amount)
                  (rectangle-width-set! this (stretch (rectangle-width this) amount))
                  (rectangle-height-set! this (stretch (rectangle-height this) (* 2 amount))))))

(define-record-type duo (nongenerative) (sealed #t) (parent shape) (fields first second))
(define duo-methods
  (make-methods (lambda (this) (+ (area (duo-first this)) (area (duo-second this))))
                (lambda (this amount) (grow! (duo-first this) amount) (grow! (duo-second this) amount))))

(define (random-shape)
  (case (next-random 4)
    [(0) (let* ([first (random-shape)] [second (random-shape)]) (make-duo duo-methods first second))]
    [(1) (make-square square-methods (next-random 50))]
    [else (let* ([width (next-random 50)] [height (next-random 50)])
            (make-rectangle rectangle-methods width height))]))

;; Feeding a tally a byte updates its value.
(define-record-type tally (nongenerative) (sealed #t) (fields (mutable value) step))
(define (feed! tally byte) (tally-value-set! tally ((tally-step tally) (tally-value tally) byte)))

(define (make-tallies)
  (vector (make-tally 0 (lambda (spaces byte) (if (= byte 32) (+ spaces 1) spaces)))
          (make-tally 0 (lambda (highest byte) (if (> byte highest) byte highest)))
          (make-tally 0 mix)))

(define text (apply string-append (make-list 6 "a pintail dabbles in the shallows at dusk; ")))
(define shapes (make-vector shape-count))
(do ([i 0 (+ i 1)]) ((= i shape-count)) (vector-set! shapes i (random-shape)))

(define (round-total i)
  (let ([total 0])
    (vector-for-each (lambda (shape)
                       (grow! shape (remainder i 7))
                       (set! total (+ total (area shape) (if (square? shape) 1 0))))
                     shapes)
    (vector-for-each (lambda (tally)
                       (string-for-each (lambda (char) (feed! tally (char->integer char))) text)
                       (set! total (+ total (tally-value tally))))
                     (make-tallies))
    total))

(do ([i 0 (+ i 1)] [checksum 0 (mix checksum (round-total i))])
    ((= i size) (println checksum)))
