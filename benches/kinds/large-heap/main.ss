;; Half a million long-lived accounts are changed and replaced while short-lived lists are made.
(import (chezscheme))

(define size 400000) ; updates
(define account-count 500000)

(define (println x) (display x) (newline))

;; Folds x into a running checksum.
(define (mix sum x) (remainder (+ (* sum 31) x) 1000003))

;; A pseudo-random integer from 0 to n-1.
(define seed 1)
(define (next-random n)
  (set! seed (remainder (* seed 1002) 1000003))
  (remainder seed n))

;; The list of n integers that counts up from start.
(define (range start n)
  (do ([x (+ start n -1) (- x 1)] [items '() (cons x items)]) ((< x start) items)))

(define (sum items)
  (do ([items items (cdr items)] [total 0 (+ total (car items))]) ((null? items) total)))

(define (take items n)
  (if (> n 0) (cons (car items) (take (cdr items) (- n 1))) '()))

;; An account has 32 totals, and a list of the last 4 amounts.
(define-record-type account (nongenerative) (sealed #t) (fields totals (mutable recent)))

(define (new-account id) (make-account (make-vector 32 0) (range id 4)))

(define (deposit! account slot amount)
  (let ([totals (account-totals account)])
    (vector-set! totals slot (+ (vector-ref totals slot) amount))
    (account-recent-set! account (cons amount (take (account-recent account) 3)))))

(define accounts (make-vector account-count #f))
(do ([id 0 (+ id 1)]) ((= id account-count))
  (vector-set! accounts id (new-account id)))

(do ([i 0 (+ i 1)]) ((= i size))
  (let ([id (next-random account-count)])
    (if (= (remainder i 4) 0)
        (vector-set! accounts id (new-account i))
        (deposit! (vector-ref accounts id) (remainder i 32) (sum (range (remainder i 100) 30))))))

(do ([id 0 (+ id 1)]
     [checksum 0 (let ([account (vector-ref accounts id)])
                   (mix checksum (+ (sum (account-recent account))
                                    (vector-ref (account-totals account) (remainder id 32)))))])
    ((= id account-count) (println checksum)))
