;; Multiplies float matrices, then solves a system with the product by Gaussian elimination.
(import (chezscheme))

(define size 20) ; systems solved
(define order 200)

;; A pseudo-random integer from 0 to n-1.
(define seed 1)
(define (next-random n)
  (set! seed (remainder (* seed 1002) 1000003))
  (remainder seed n))

;; A matrix is a vector of rows.
(define (make-matrix n entry)
  (let ([rows (make-vector n)])
    (do ([i 0 (+ i 1)]) ((= i n) rows)
      (let ([row (make-vector n 0.0)])
        (do ([j 0 (+ j 1)]) ((= j n)) (vector-set! row j (entry i j)))
        (vector-set! rows i row)))))

(define (ref a i j) (vector-ref (vector-ref a i) j))

(define (random-matrix n)
  (make-matrix n (lambda (i j) (- (/ (inexact (next-random 1000)) 1000.0) 0.5))))

(define (multiply a b)
  (let ([n (vector-length a)])
    (make-matrix n (lambda (i j)
                     (let ([row (vector-ref a i)])
                       (do ([k 0 (+ k 1)]
                            [sum 0.0 (+ sum (* (vector-ref row k) (ref b k j)))])
                           ((= k n) sum)))))))

(define (swap! v i j)
  (let ([old (vector-ref v i)])
    (vector-set! v i (vector-ref v j))
    (vector-set! v j old)))

;; Makes a upper triangular, with partial pivoting, and does the same row operations on b.
(define (eliminate! a b)
  (let ([n (vector-length a)])
    (do ([k 0 (+ k 1)]) ((= k n))
      (do ([i (+ k 1) (+ i 1)]
           [best k (if (> (abs (ref a i k)) (abs (ref a best k))) i best)])
          ((= i n) (swap! a k best) (swap! b k best)))
      (do ([i (+ k 1) (+ i 1)]) ((= i n))
        (let* ([pivot (vector-ref a k)]
               [row (vector-ref a i)]
               [factor (/ (vector-ref row k) (vector-ref pivot k))])
          (do ([j k (+ j 1)]) ((= j n))
            (vector-set! row j (- (vector-ref row j) (* factor (vector-ref pivot j)))))
          (vector-set! b i (- (vector-ref b i) (* factor (vector-ref b k)))))))))

;; The x for which a x is all ones.
(define (solve a)
  (let* ([n (vector-length a)] [x (make-vector n 1.0)])
    (eliminate! a x)
    (do ([i (- n 1) (- i 1)]) ((< i 0) x)
      (let ([row (vector-ref a i)])
        (do ([j (+ i 1) (+ j 1)]
             [rest (vector-ref x i) (- rest (* (vector-ref row j) (vector-ref x j)))])
            ((= j n) (vector-set! x i (/ rest (vector-ref row i)))))))))

(define total 0.0)
(do ([round 0 (+ round 1)]) ((= round size))
  (let* ([a (random-matrix order)] [b (random-matrix order)] [x (solve (multiply a b))])
    (do ([i 0 (+ i 1)]) ((= i order))
      (set! total (+ total (abs (vector-ref x i)))))))
(printf "~,6f\n" total)
