/* Runs every kernel at every level against its plain twin. With --speed, it also prints how much faster each is. */
#include "trial.h"

#include <stdio.h>
#include <string.h>

enum { SEEDS = 3000, TIMED_SEEDS = 100, TIMED_REPEATS = 500 };

static const char *const level_names[] = {"plain", "portable", "avx2"};
_Static_assert(sizeof level_names / sizeof *level_names == DSP_LEVELS, "a level has no name");

static bool is_plain(const Check *check, const Dsp *plain, const Dsp *fast) {
    return !memcmp((const char *)plain + check->offset, (const char *)fast + check->offset, sizeof(void (*)(void)));
}

/* The first seed whose outputs differ, or -1. */
static int first_difference(const Check *check, const Dsp *plain, const Dsp *fast) {
    for (int seed = 0; seed < SEEDS; seed++) {
        Trial expected = start_trial(seed, 1), actual = start_trial(seed, 1);
        check->run(plain, &expected);
        check->run(fast, &actual);
        const bool agree = trials_agree(&expected, &actual);
        end_trial(&expected);
        end_trial(&actual);
        if (!agree) return seed;
    }
    return -1;
}

static double nanoseconds_per_call(const Check *check, const Dsp *dsp) {
    double seconds = 0;
    for (int seed = 0; seed < TIMED_SEEDS; seed++) {
        Trial trial = start_trial(seed, TIMED_REPEATS);
        check->run(dsp, &trial);
        seconds += trial.seconds;
        end_trial(&trial);
    }
    return seconds * 1e9 / (TIMED_SEEDS * TIMED_REPEATS);
}

/* Returns the number of kernels that differ. */
static int check_level(const char *level, const Dsp *plain, const Dsp *fast, bool timed) {
    int compared = 0, failures = 0;
    for (const Check *check = checks; check < checks + check_count; check++) {
        if (is_plain(check, plain, fast)) {
            printf("%-8s %-16s has only its plain version\n", level, check->name);
            continue;
        }
        const int seed = first_difference(check, plain, fast);
        compared++;
        if (seed >= 0) {
            printf("%-8s %-16s DIFFERS from plain with seed %d\n", level, check->name, seed);
            failures++;
        }
        if (timed) {
            const double slow = nanoseconds_per_call(check, plain), quick = nanoseconds_per_call(check, fast);
            printf("%-8s %-16s %7.1f ns, plain %7.1f ns: %5.1fx\n", level, check->name, quick, slow, slow / quick);
        }
    }
    printf("%-8s %d of %d kernels agree with plain\n", level, compared - failures, compared);
    return failures;
}

int main(int argc, char **argv) {
    const bool timed = argc == 2 && !strcmp(argv[1], "--speed");
    if (argc > 1 && !timed) {
        fprintf(stderr, "usage: %s [--speed]\n", argv[0]);
        return 2;
    }
    Dsp plain, fast;
    fgs_dsp_init(&plain, DSP_PLAIN);
    int failures = 0;
    for (int level = DSP_PLAIN + 1; level < DSP_LEVELS; level++) {
        if (fgs_dsp_init(&fast, (DspLevel)level)) failures += check_level(level_names[level], &plain, &fast, timed);
        else printf("%-8s skipped: this build or processor lacks it\n", level_names[level]);
    }
    return failures != 0;
}
