/* What the tests for clock jumps, cycle slips and outliers tell each other. */
#ifndef LEONAV_SCREEN_H
#define LEONAV_SCREEN_H

#include "stages.h"

/* The finding on one channel's change since the last epoch. */
typedef struct {
    unsigned char has_phase_test, has_code_test, by_geometry;
    unsigned char phase_stepped, code_stepped;
    double divergence_m,
        divergence_variance_m2;            /* change of code minus phase, less that expected */
    double delay_variance_m2;              /* of the ionosphere's change */
    double step_m, step_variance_m2;       /* of the phase */
    double delay_change_m, delay_doubt_m2; /* the ionosphere's change, once all is known */
} leonav_finding;

typedef struct {
    leonav_finding channels[LEONAV_MAX_CHANNELS];
    int is_cosmetic;
    double clock_change_m; /* of the phases, drift included */
    double clock_sigma_m;  /* of that; infinite if it was not measured */
    double jump_m;         /* zero if there was none */
    double interval_s;     /* the true one */
} leonav_findings;

/* displacement.c: the geometry-aided test. It supposes the true instant to be `later_s` after the
 * one that the clock implies. Returns the misfit, or a negative number if it cannot be made. */
double leonav_test_displacement(leonav_filter *filter, double later_s, leonav_findings *findings);

/* phase_prediction.c: the paper's test. Returns 0 if it cannot be made. */
int leonav_test_prediction(leonav_filter *filter, leonav_findings *findings);
/* Its test for slips alone, on the channels that the geometry did not judge. */
void leonav_predict_the_rest(const leonav_filter *filter, leonav_findings *findings);
void leonav_record_rates(leonav_filter *filter, const leonav_findings *findings);

/* steering.c: decides anew which past intervals held a jump. Returns 0 if it cannot tell. */
int leonav_review_jumps(leonav_filter *filter);

/* ionosphere.c */
double leonav_delay_variance(const leonav_filter *filter, const leonav_channel *channel);
void leonav_follow_delay(const leonav_filter *filter, leonav_channel *channel,
                         const leonav_finding *finding);
void leonav_survey_sky(leonav_filter *filter);

/* bands.c */
void leonav_test_bands(leonav_filter *filter, leonav_findings *findings);

/* split_drift.c */
void leonav_cancel_split_drift(leonav_filter *filter, leonav_findings *findings);

/* clock_jumps.c */
double leonav_jump_threshold_m(const leonav_filter *filter);
void leonav_learn_jitter(leonav_filter *filter, double error_m);
void leonav_move_phases(leonav_filter *filter, leonav_findings *findings, double shift_m);
double leonav_rejoin_phases(leonav_filter *filter, leonav_findings *findings);
double leonav_find_clock_jump(leonav_filter *filter, const leonav_findings *findings);
double leonav_steady_clock_rate(const leonav_filter *filter, const leonav_findings *findings);
int leonav_is_cosmetic(leonav_filter *filter, double jump_m, double real_misfit,
                       double cosmetic_misfit);

/* arcs.c */
void leonav_act_on_findings(leonav_filter *filter, leonav_findings *findings);

/* What a code outlier has to explain, in slips. A small one does little harm, and the noise that
 * it is judged by is only an estimate. */
#define OUTLIER_PRICE 1.8
/* Below this a jump moves the sampling instant by less than 1 cm of orbit. */
#define SMALLEST_TIMED_JUMP_M 400.0

#endif
