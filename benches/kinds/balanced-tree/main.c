// Inserts and deletes random keys in an AVL tree that is rebalanced in place.
#include <stdio.h>
#include <stdlib.h>

enum { size = 500000 }; // operations
enum { key_range = 50000 };

// Folds x into a running checksum.
static long mix(long sum, long x) {
    return (sum * 31 + x) % 1000003;
}

// A pseudo-random integer from 0 to n-1.
static long next_random(long n) {
    static long seed = 1;
    seed = seed * 1002 % 1000003;
    return seed % n;
}

// The empty tree is NULL.
typedef struct Node { long key, height; struct Node *left, *right; } Node;

static long height(const Node *node) { return node ? node->height : 0; }
static long tilt(const Node *node) { return height(node->left) - height(node->right); }

static Node *update(Node *node) {
    long left = height(node->left), right = height(node->right);
    node->height = 1 + (left > right ? left : right);
    return node;
}

static Node *rotate_left(Node *node) {
    Node *top = node->right;
    node->right = top->left;
    top->left = update(node);
    return update(top);
}

static Node *rotate_right(Node *node) {
    Node *top = node->left;
    node->left = top->right;
    top->right = update(node);
    return update(top);
}

static Node *rebalance(Node *node) {
    long lean = tilt(node);
    if (lean > 1) {
        if (tilt(node->left) < 0) node->left = rotate_left(node->left);
        return rotate_right(node);
    }
    if (lean < -1) {
        if (tilt(node->right) > 0) node->right = rotate_right(node->right);
        return rotate_left(node);
    }
    return update(node);
}

static Node *insert(Node *node, long key) {
    if (!node) {
        node = malloc(sizeof *node);
        *node = (Node){key, 1, NULL, NULL};
        return node;
    }
    if (key < node->key) node->left = insert(node->left, key);
    else if (key > node->key) node->right = insert(node->right, key);
    return rebalance(node);
}

static long least_key(const Node *node) {
    while (node->left) node = node->left;
    return node->key;
}

static Node *delete(Node *node, long key) {
    if (!node) return NULL;
    if (key < node->key) {
        node->left = delete(node->left, key);
    } else if (key > node->key) {
        node->right = delete(node->right, key);
    } else if (node->left && node->right) {
        node->key = least_key(node->right);
        node->right = delete(node->right, node->key);
    } else {
        Node *child = node->left ? node->left : node->right;
        free(node);
        return child;
    }
    return rebalance(node);
}

static long checksum(const Node *node, long sum) {
    if (!node) return sum;
    return checksum(node->right, mix(checksum(node->left, sum), node->key + node->height));
}

int main(void) {
    Node *root = NULL;
    for (int i = 0; i < size; i++) {
        long key = next_random(key_range);
        root = i % 3 == 0 ? delete(root, key) : insert(root, key);
    }
    printf("%ld\n%ld\n", height(root), checksum(root, 0));
    return 0;
}
