;; Counts and removes words, built at run time, in a chained hash table that grows.
(import (chezscheme))

(define size 700000) ; operations

(define (println x) (display x) (newline))

;; Folds x into a running checksum.
(define (mix sum x) (remainder (+ (* sum 31) x) 1000003))

;; A pseudo-random integer from 0 to n-1.
(define seed 1)
(define (next-random n)
  (set! seed (remainder (* seed 1002) 1000003))
  (remainder seed n))

(define syllables '#("ka" "lo" "min" "tur" "e" "sha" "vi" "dro" "pel" "un"
                     "qua" "ri" "zo" "bet" "ny" "gal" "os" "fi" "wen" "chu"))

;; Spells n in base 20, with a syllable for each of four digits.
(define (word n)
  (define (digit unit) (vector-ref syllables (remainder (quotient n unit) 20)))
  (string-append (digit 1) (digit 20) (digit 400) (digit 8000)))

(define (hash key)
  (do ([i 0 (+ i 1)]
       [h 0 (logand (+ (* h 33) (char->integer (string-ref key i))) #xffffff)])
      ((= i (string-length key)) h)))

;; A bucket is a chain of entries.
(define-record-type table (nongenerative) (sealed #t) (fields (mutable buckets) (mutable count)))
(define-record-type entry (nongenerative) (sealed #t) (fields key (mutable value) (mutable next)))

(define (bucket-of buckets key) (remainder (hash key) (vector-length buckets)))

(define (grow! table)
  (let* ([old (table-buckets table)] [buckets (make-vector (* 2 (vector-length old)) #f)])
    (vector-for-each
     (lambda (chain)
       (let loop ([entry chain])
         (when entry
           (let ([next (entry-next entry)] [index (bucket-of buckets (entry-key entry))])
             (entry-next-set! entry (vector-ref buckets index))
             (vector-set! buckets index entry)
             (loop next)))))
     old)
    (table-buckets-set! table buckets)))

(define (find-entry entry key)
  (and entry (if (string=? (entry-key entry) key) entry (find-entry (entry-next entry) key))))

;; Adds one to the key's count, and returns that count.
(define (increment! table key)
  (let* ([buckets (table-buckets table)]
         [index (bucket-of buckets key)]
         [entry (or (find-entry (vector-ref buckets index) key)
                    (let ([entry (make-entry key 0 (vector-ref buckets index))])
                      (vector-set! buckets index entry)
                      (table-count-set! table (+ (table-count table) 1))
                      (when (> (table-count table) (vector-length buckets)) (grow! table))
                      entry))])
    (entry-value-set! entry (+ (entry-value entry) 1))
    (entry-value entry)))

;; Removes the key, and returns the count that it had.
(define (remove-key! table key)
  (let* ([buckets (table-buckets table)] [index (bucket-of buckets key)])
    (let loop ([previous #f] [entry (vector-ref buckets index)])
      (cond [(not entry) 0]
            [(string=? (entry-key entry) key)
             (if previous
                 (entry-next-set! previous (entry-next entry))
                 (vector-set! buckets index (entry-next entry)))
             (table-count-set! table (- (table-count table) 1))
             (entry-value entry)]
            [else (loop entry (entry-next entry))]))))

(define counts (make-table (make-vector 8 #f) 0))
(do ([i 0 (+ i 1)]
     [checksum 0 (let ([key (word (next-random 50000))])
                   (mix checksum (if (= (remainder i 4) 0) (remove-key! counts key) (increment! counts key))))])
    ((= i size) (println (table-count counts)) (println checksum)))
