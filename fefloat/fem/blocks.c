/* Gauss-Seidel sweeps over blocks of neighbouring rows of a symmetric matrix in CSR form. */

#include <stdint.h>
#include <string.h>

/* Block k has the rows from starts[k] on. Its factor D U is kept as a packed upper triangle, from
   factors[places[k]] on, with 1 / D on the diagonal. */
void factor(int64_t blocks, const int32_t* starts, const int64_t* places, const int32_t* rows,
            const int32_t* columns, const double* values, double* factors) {
  memset(factors, 0, places[blocks] * sizeof *factors);
  for (int64_t block = 0; block < blocks; ++block) {
    int first = starts[block], n = starts[block + 1] - first;
    double* row = factors + places[block];
    for (int i = 0; i < n; row += n - i, ++i)
      for (int at = rows[first + i]; at < rows[first + i + 1]; ++at) {
        int j = columns[at] - first;
        if (i <= j && j < n) row[j - i] = values[at];
      }
    double* restrict pivot = factors + places[block];
    for (int left = n; left; pivot += left--) {
      pivot[0] = 1 / pivot[0];
      double* restrict below = pivot + left;
      for (int i = 1; i < left; below += left - i, ++i) {
        double share = pivot[i] * pivot[0];
        if (share)
          for (int j = 0; j < left - i; ++j) below[j] -= share * pivot[i + j];
      }
    }
  }
}

/* From zero. x holds the right-hand side, and then the result. */
void sweep(int64_t blocks, const int32_t* starts, const int64_t* places, const int32_t* rows,
           const int32_t* columns, const double* values, const double* factors, double* x,
           int64_t backward, double damping) {
  for (int64_t turn = 0; turn < blocks; ++turn) {
    int64_t block = backward ? blocks - 1 - turn : turn;
    int first = starts[block], end = starts[block + 1], n = end - first;
    for (int i = first; i < end; ++i) {
      double rest = x[i];
      if (backward)
        for (int at = rows[i + 1] - 1; columns[at] >= end; --at) rest -= values[at] * x[columns[at]];
      else
        for (int at = rows[i]; columns[at] < first; ++at) rest -= values[at] * x[columns[at]];
      x[i] = damping * rest;
    }
    double* restrict y = x + first;
    const double* row = factors + places[block];
    for (int i = 0; i < n; row += n - i, ++i) {
      double share = y[i] * row[0];
      for (int j = 1; j < n - i; ++j) y[i + j] -= share * row[j];
    }
    for (int i = n - 1; i >= 0; --i) {
      row -= n - i;
      double rest = y[i];
      for (int j = n - i - 1; j; --j) rest -= row[j] * y[i + j];
      y[i] = rest * row[0];
    }
  }
}
