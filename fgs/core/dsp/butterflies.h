/* The one-dimensional H.264 transforms, in place on an array `v` of type T: int16_t, or a vector of them. */
#ifndef FGS_DSP_BUTTERFLIES_H
#define FGS_DSP_BUTTERFLIES_H

#define HADAMARD_4(T, v)                                                                                               \
    do {                                                                                                               \
        const T s0 = (T)((v)[0] + (v)[3]), s1 = (T)((v)[1] + (v)[2]);                                                  \
        const T d0 = (T)((v)[0] - (v)[3]), d1 = (T)((v)[1] - (v)[2]);                                                  \
        (v)[0] = (T)(s0 + s1), (v)[1] = (T)(d0 + d1), (v)[2] = (T)(s0 - s1), (v)[3] = (T)(d0 - d1);                    \
    } while (0)

#define FORWARD_4(T, v)                                                                                                \
    do {                                                                                                               \
        const T s0 = (T)((v)[0] + (v)[3]), s1 = (T)((v)[1] + (v)[2]);                                                  \
        const T d0 = (T)((v)[0] - (v)[3]), d1 = (T)((v)[1] - (v)[2]);                                                  \
        (v)[0] = (T)(s0 + s1), (v)[1] = (T)(d0 + d0 + d1), (v)[2] = (T)(s0 - s1), (v)[3] = (T)(d0 - d1 - d1);          \
    } while (0)

/* Clause 8.5.12.2 */
#define INVERSE_4(T, v)                                                                                                \
    do {                                                                                                               \
        const T e0 = (T)((v)[0] + (v)[2]), e1 = (T)((v)[0] - (v)[2]);                                                  \
        const T e2 = (T)(((v)[1] >> 1) - (v)[3]), e3 = (T)((v)[1] + ((v)[3] >> 1));                                    \
        (v)[0] = (T)(e0 + e3), (v)[1] = (T)(e1 + e2), (v)[2] = (T)(e1 - e2), (v)[3] = (T)(e0 - e3);                    \
    } while (0)

#define FORWARD_8(T, v)                                                                                                \
    do {                                                                                                               \
        const T s0 = (T)((v)[0] + (v)[7]), s1 = (T)((v)[1] + (v)[6]);                                                  \
        const T s2 = (T)((v)[2] + (v)[5]), s3 = (T)((v)[3] + (v)[4]);                                                  \
        const T d0 = (T)((v)[0] - (v)[7]), d1 = (T)((v)[1] - (v)[6]);                                                  \
        const T d2 = (T)((v)[2] - (v)[5]), d3 = (T)((v)[3] - (v)[4]);                                                  \
        const T even0 = (T)(s0 + s3), even1 = (T)(s1 + s2), even2 = (T)(s0 - s3), even3 = (T)(s1 - s2);                \
        const T odd0 = (T)(d1 + d2 + d0 + (d0 >> 1)), odd1 = (T)(d0 - d3 - d2 - (d2 >> 1));                            \
        const T odd2 = (T)(d0 + d3 - d1 - (d1 >> 1)), odd3 = (T)(d1 - d2 + d3 + (d3 >> 1));                            \
        (v)[0] = (T)(even0 + even1), (v)[4] = (T)(even0 - even1);                                                      \
        (v)[2] = (T)(even2 + (even3 >> 1)), (v)[6] = (T)((even2 >> 1) - even3);                                        \
        (v)[1] = (T)(odd0 + (odd3 >> 2)), (v)[7] = (T)((odd0 >> 2) - odd3);                                            \
        (v)[3] = (T)(odd1 + (odd2 >> 2)), (v)[5] = (T)(odd2 - (odd1 >> 2));                                            \
    } while (0)

/* Clause 8.5.13.2 */
#define INVERSE_8(T, v)                                                                                                \
    do {                                                                                                               \
        const T e0 = (T)((v)[0] + (v)[4]), e2 = (T)((v)[0] - (v)[4]);                                                  \
        const T e4 = (T)(((v)[2] >> 1) - (v)[6]), e6 = (T)((v)[2] + ((v)[6] >> 1));                                    \
        const T e1 = (T)((v)[5] - (v)[3] - (v)[7] - ((v)[7] >> 1));                                                    \
        const T e3 = (T)((v)[1] + (v)[7] - (v)[3] - ((v)[3] >> 1));                                                    \
        const T e5 = (T)((v)[7] - (v)[1] + (v)[5] + ((v)[5] >> 1));                                                    \
        const T e7 = (T)((v)[3] + (v)[5] + (v)[1] + ((v)[1] >> 1));                                                    \
        const T f0 = (T)(e0 + e6), f2 = (T)(e2 + e4), f4 = (T)(e2 - e4), f6 = (T)(e0 - e6);                            \
        const T f1 = (T)(e1 + (e7 >> 2)), f3 = (T)(e3 + (e5 >> 2));                                                    \
        const T f5 = (T)((e3 >> 2) - e5), f7 = (T)(e7 - (e1 >> 2));                                                    \
        (v)[0] = (T)(f0 + f7), (v)[1] = (T)(f2 + f5), (v)[2] = (T)(f4 + f3), (v)[3] = (T)(f6 + f1);                    \
        (v)[4] = (T)(f6 - f1), (v)[5] = (T)(f4 - f3), (v)[6] = (T)(f2 - f5), (v)[7] = (T)(f0 - f7);                    \
    } while (0)

#endif
