;; Dynamic programming over strings: edit distance in two rows, common subsequence in a full table.
(import (chezscheme))

(define size 300) ; pairs of strings

(define (println x) (display x) (newline))
(define (least a b) (if (< a b) a b))
(define (greatest a b) (if (> a b) a b))

;; Folds x into a running checksum.
(define (mix sum x) (remainder (+ (* sum 31) x) 1000003))

;; A pseudo-random integer from 0 to n-1.
(define seed 1)
(define (next-random n)
  (set! seed (remainder (* seed 1002) 1000003))
  (remainder seed n))

;; From 200 to 399 of the letters a to f.
(define (random-string)
  (let ([text (make-string (+ 200 (next-random 200)))])
    (do ([i 0 (+ i 1)]) ((= i (string-length text)) text)
      (string-set! text i (integer->char (+ 97 (next-random 6)))))))

(define (edit-distance a b)
  (let ([n (string-length b)])
    (do ([i 0 (+ i 1)]
         [above (list->vector (iota (+ n 1))) row]
         [row (make-vector (+ n 1) 0) above])
        ((= i (string-length a)) (vector-ref above n))
      (vector-set! row 0 (+ i 1))
      (do ([j 0 (+ j 1)]) ((= j n))
        (let ([replace (+ (vector-ref above j) (if (char=? (string-ref a i) (string-ref b j)) 0 1))])
          (vector-set! row (+ j 1)
                       (least replace (+ 1 (least (vector-ref row j) (vector-ref above (+ j 1)))))))))))

(define (common-length a b)
  (let* ([m (string-length a)] [n (string-length b)] [table (make-vector (+ m 1))])
    (do ([i 0 (+ i 1)]) ((> i m)) (vector-set! table i (make-vector (+ n 1) 0)))
    (do ([i 0 (+ i 1)]) ((= i m) (vector-ref (vector-ref table m) n))
      (let ([above (vector-ref table i)] [row (vector-ref table (+ i 1))])
        (do ([j 0 (+ j 1)]) ((= j n))
          (vector-set! row (+ j 1)
                       (if (char=? (string-ref a i) (string-ref b j))
                           (+ (vector-ref above j) 1)
                           (greatest (vector-ref row j) (vector-ref above (+ j 1))))))))))

(do ([i 0 (+ i 1)]
     [checksum 0 (let* ([a (random-string)] [b (random-string)])
                   (mix (mix checksum (edit-distance a b)) (common-length a b)))])
    ((= i size) (println checksum)))
