/* Gauss-Seidel over blocks of neighbouring rows of a symmetric matrix L + D + L'.

   A sweep costs what it reads, so it reads L once for both L and L', in single precision. */

#include <stdint.h>
#include <string.h>

typedef struct {
  int64_t count;
  const int32_t* starts;  /* The first row of each block. */
  const int64_t* places;  /* Where its inverse begins. */
  const int32_t *rows, *columns;  /* L, in CSR form. */
  const float* values;
  float* inverses;  /* Lower triangles W, where W' W is the inverse. Zeros fill them
                       to whole squares of four rows and columns. */
} Blocks;

typedef float fours __attribute__((vector_size(16), aligned(4), may_alias));
#define SUM(v) ((v[0] + v[2]) + (v[1] + v[3]))

/* From the lower triangles of the blocks, in CSR form. */
void invert(const Blocks* b, const int32_t* rows, const int32_t* columns, const double* values,
            double* scratch) {
  for (int64_t block = 0; block < b->count; ++block) {
    int first = b->starts[block], n = b->starts[block + 1] - first;
    double (*a)[n] = (void*)scratch, *restrict pivot = scratch + n * n;
    float* w = b->inverses + b->places[block];
    memset(a, 0, n * sizeof *a);
    for (int i = 0; i < n; ++i)
      for (int at = rows[first + i]; at < rows[first + i + 1]; ++at)
        a[i][columns[at] - first] = values[at];
    for (int k = 0; k < n; w += k++ / 4 * 4 + 4) { /* The eliminations take the place of what they remove. */
      double inverse = 1 / a[k][k], root = __builtin_sqrt(inverse);
      for (int j = 0; j < n; ++j) pivot[j] = j < k ? a[k][j] : j > k ? a[j][k] : 1;
      for (int j = 0; j <= k; ++j) w[j] = root * pivot[j];
      for (int i = k + 1; i < n; ++i) {
        double share = pivot[i] * inverse;
        a[i][k] = 0;
        if (share)
          for (int j = 0; j <= i; ++j) a[i][j] -= share * pivot[j];
      }
    }
  }
}

/* x += damping * W' W rest. */
static inline void solve(const float* restrict w, int n, const double* restrict rest,
                         double damping, double* restrict x) {
  if (n == 1) {
    *x += damping * *w * *w * *rest;
    return;
  }
  int count = (n + 3) / 4;
  fours given[count], change[count];
  given[count - 1] = (fours){0};
  for (int j = 0; j < n; ++j) ((float*)given)[j] = rest[j];
  const fours* row = (const fours*)w;
  for (int length = 1; length <= count; row += 4 * length++) {
    const fours *a = row, *b = a + length, *c = b + length, *d = c + length;
    fours sa = {0}, sb = {0}, sc = {0}, sd = {0};
    for (int j = 0; j < length; ++j)
      sa += a[j] * given[j], sb += b[j] * given[j], sc += c[j] * given[j], sd += d[j] * given[j];
    float ta = SUM(sa), tb = SUM(sb), tc = SUM(sc), td = SUM(sd);
    change[length - 1] = (fours){0};
    for (int j = 0; j < length; ++j) change[j] += ta * a[j] + tb * b[j] + tc * c[j] + td * d[j];
  }
  for (int j = 0; j < n; ++j) x[j] += damping * ((float*)change)[j];
}

static inline double gather(const Blocks* b, int row, const double* x) {
  double sum = 0;
  for (int at = b->rows[row]; at < b->rows[row + 1]; ++at) sum += b->values[at] * x[b->columns[at]];
  return sum;
}

static inline void scatter(const Blocks* b, int row, double x, double* rest) {
  for (int at = b->rows[row]; at < b->rows[row + 1]; ++at) rest[b->columns[at]] -= b->values[at] * x;
}

/* From zero. `rest` holds the right-hand side, and then the residual. */
void forward(const Blocks* b, double damping, double* rest, double* x) {
  for (int64_t block = 0; block < b->count; ++block) {
    int first = b->starts[block], end = b->starts[block + 1];
    for (int i = first; i < end; ++i) rest[i] -= gather(b, i, x), x[i] = 0;
    solve(b->inverses + b->places[block], end - first, rest + first, damping, x + first);
    for (int i = first; i < end; ++i) rest[i] *= 1 - damping, scatter(b, i, x[i], rest);
  }
}

/* From x. `rest` holds the right-hand side, and is spoilt. */
void backward(const Blocks* b, double damping, double* rest, double* x) {
  for (int64_t block = b->count - 1; block >= 0; --block) {
    int first = b->starts[block], end = b->starts[block + 1];
    for (int i = end - 1; i >= first; --i) rest[i] -= gather(b, i, x), x[i] *= 1 - damping;
    for (int64_t at = b->places[block - !!block]; at < b->places[block]; at += 16)
      __builtin_prefetch(b->inverses + at);
    solve(b->inverses + b->places[block], end - first, rest + first, damping, x + first);
    for (int i = first; i < end; ++i) scatter(b, i, x[i], rest);
  }
}
