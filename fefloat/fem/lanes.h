/* Arithmetic on `lanes`: one number from each of LANES cells, held in a SIMD register. */

#include <math.h>
#include <stdint.h>

typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef int64_t mask __attribute__((vector_size(8 * LANES)));

#define INLINE static inline __attribute__((always_inline))

/* A scalar is spread to every lane; lanes stay as they are. */
#define SPREAD(value) ((value) - (lanes){0})

INLINE lanes choose(mask condition, lanes yes, lanes no) {
  return (lanes)((condition & (mask)yes) | (~condition & (mask)no));
}

INLINE lanes lanes_max_value(lanes a, lanes b) { return choose(a > b, a, b); }
INLINE lanes lanes_min_value(lanes a, lanes b) { return choose(a < b, a, b); }
INLINE lanes lanes_abs(lanes a) { return (lanes)((mask)a & INT64_MAX); }

INLINE lanes lanes_sqrt(lanes a) {
  lanes root;
#pragma omp simd
  for (int lane = 0; lane < LANES; ++lane) root[lane] = sqrt(a[lane]);
  return root;
}

#define LANE_BY_LANE(name, function) \
  INLINE lanes lanes_##name(lanes a) { \
    for (int lane = 0; lane < LANES; ++lane) a[lane] = function(a[lane]); \
    return a; \
  }
LANE_BY_LANE(sin, sin)
LANE_BY_LANE(cos, cos)
LANE_BY_LANE(exp, exp)
LANE_BY_LANE(ln, log)

INLINE lanes lanes_power(lanes a, lanes b) {
  for (int lane = 0; lane < LANES; ++lane) a[lane] = pow(a[lane], b[lane]);
  return a;
}

/* Read one field on LANES cells. A node has `width` numbers, `stride` apart from the next. */
INLINE void gather(lanes* local, const double* values, const int32_t* dofmap,
                   const int32_t* cells, int nodes, int width, int stride) {
  for (int node = 0; node < nodes; ++node) {
    const double* at[LANES];
    for (int lane = 0; lane < LANES; ++lane)
      at[lane] = values + (int64_t)stride * dofmap[(int64_t)nodes * cells[lane] + node];
    for (int k = 0; k < width; ++k)
      local[stride * node + k] = (lanes){
        at[0][k], at[1][k],
#if LANES > 2
        at[2][k], at[3][k],
#endif
#if LANES > 4
        at[4][k], at[5][k], at[6][k], at[7][k],
#endif
      };
  }
}

/* Add the element tensors of the first `used` lanes to their slots in `out`. */
INLINE void scatter(double* out, const int32_t* slots, const lanes* tensor, int size, int used) {
  for (int lane = 0; lane < used; ++lane)
    for (int entry = 0; entry < size; ++entry)
      out[slots[size * lane + entry]] += ((const double*)tensor)[LANES * entry + lane];
}
