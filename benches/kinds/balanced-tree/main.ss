;; Inserts and deletes random keys in an AVL tree that is rebalanced in place.
(import (chezscheme))

(define size 500000) ; operations
(define key-range 50000)

(define (println x) (display x) (newline))

;; Folds x into a running checksum.
(define (mix sum x) (remainder (+ (* sum 31) x) 1000003))

;; A pseudo-random integer from 0 to n-1.
(define seed 1)
(define (next-random n)
  (set! seed (remainder (* seed 1002) 1000003))
  (remainder seed n))

;; The empty tree is #f.
(define-record-type node
  (nongenerative)
  (sealed #t)
  (fields (mutable key) (mutable height) (mutable left) (mutable right)))

(define (height node) (if node (node-height node) 0))
(define (tilt node) (- (height (node-left node)) (height (node-right node))))

(define (update! node)
  (let ([left (height (node-left node))] [right (height (node-right node))])
    (node-height-set! node (+ 1 (if (> left right) left right)))
    node))

(define (rotate-left! node)
  (let ([top (node-right node)])
    (node-right-set! node (node-left top))
    (node-left-set! top (update! node))
    (update! top)))

(define (rotate-right! node)
  (let ([top (node-left node)])
    (node-left-set! node (node-right top))
    (node-right-set! top (update! node))
    (update! top)))

(define (rebalance! node)
  (let ([lean (tilt node)])
    (cond [(> lean 1)
           (when (< (tilt (node-left node)) 0) (node-left-set! node (rotate-left! (node-left node))))
           (rotate-right! node)]
          [(< lean -1)
           (when (> (tilt (node-right node)) 0) (node-right-set! node (rotate-right! (node-right node))))
           (rotate-left! node)]
          [else (update! node)])))

(define (insert! node key)
  (cond [node
         (cond [(< key (node-key node)) (node-left-set! node (insert! (node-left node) key))]
               [(> key (node-key node)) (node-right-set! node (insert! (node-right node) key))])
         (rebalance! node)]
        [else (make-node key 1 #f #f)]))

(define (least-key node)
  (if (node-left node) (least-key (node-left node)) (node-key node)))

(define (delete! node key)
  (and node
       (let ([left (node-left node)] [right (node-right node)])
         (cond [(< key (node-key node)) (node-left-set! node (delete! left key)) (rebalance! node)]
               [(> key (node-key node)) (node-right-set! node (delete! right key)) (rebalance! node)]
               [(and left right)
                (node-key-set! node (least-key right))
                (node-right-set! node (delete! right (node-key node)))
                (rebalance! node)]
               [else (or left right)]))))

(define (checksum node sum)
  (if node
      (checksum (node-right node) (mix (checksum (node-left node) sum) (+ (node-key node) (node-height node))))
      sum))

(do ([i 0 (+ i 1)]
     [root #f (let ([key (next-random key-range)])
                (if (= (remainder i 3) 0) (delete! root key) (insert! root key)))])
    ((= i size) (println (height root)) (println (checksum root 0))))
