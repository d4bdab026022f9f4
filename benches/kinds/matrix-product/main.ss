;; Multiplies float matrices by adding multiples of rows, which makes the inner loop element-wise.
(import (chezscheme))

(define size 40) ; products
(define order 200)

;; A matrix is a vector of rows.
(define (make-matrix entry)
  (let ((rows (make-vector order)))
    (do ((i 0 (+ i 1))) ((= i order) rows)
      (let ((row (make-vector order)))
        (do ((j 0 (+ j 1))) ((= j order))
          (vector-set! row j (entry i j)))
        (vector-set! rows i row)))))

(define (multiply a b)
  (let ((product (make-matrix (lambda (i j) 0.0))))
    (do ((i 0 (+ i 1))) ((= i order) product)
      (let ((sums (vector-ref product i)))
        (do ((k 0 (+ k 1))) ((= k order))
          (let ((factor (vector-ref (vector-ref a i) k))
                (row (vector-ref b k)))
            (do ((j 0 (+ j 1))) ((= j order))
              (vector-set! sums j (+ (vector-ref sums j) (* factor (vector-ref row j)))))))))))

(define step (make-matrix (lambda (i j) (/ (inexact (remainder (+ (* i 7) (* j 3)) 11)) 1000.0))))

(do ((round 0 (+ round 1))
     (power step (multiply power step)))
    ((= round size)
     (display (exact (truncate (* (vector-ref (vector-ref power 3) 5) 1000000000.0))))
     (newline)))
