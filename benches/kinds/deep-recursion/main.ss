;; Builds, maps, appends and folds long lists by plain recursion, 100,000 calls deep.
(import (chezscheme))

(define size 60) ; rounds
(define depth 100000)

(define (println x) (display x) (newline))

;; Folds x into a running checksum.
(define (mix sum x) (remainder (+ (* sum 31) x) 1000003))

(define (range from to)
  (if (< from to) (cons from (range (+ from 1) to)) '()))

(define (map-list f items)
  (if (null? items)
      '()
      (let ([head (f (car items))]) (cons head (map-list f (cdr items))))))

(define (append-lists front back)
  (if (null? front) back (cons (car front) (append-lists (cdr front) back))))

(define (fold-list f items result)
  (if (null? items) result (f (car items) (fold-list f (cdr items) result))))

(do ([i 0 (+ i 1)]
     [checksum 0 (let* ([pairs (map-list (lambda (x) (cons x i)) (range 0 depth))]
                        [all (append-lists pairs (list (cons i i)))])
                   (fold-list (lambda (pair sum) (mix sum (+ (car pair) (cdr pair)))) all checksum))])
    ((= i size) (println checksum)))
