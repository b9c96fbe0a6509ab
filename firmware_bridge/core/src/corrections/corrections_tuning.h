/* How corrections age, and when they are doubted. */

#define SERVICE_PATIENCE_S 120.0 /* a dozen updates; by then its clocks have expired */
#define LARGEST_CORRECTION_M 1e3 /* beyond the range of any format's field */
#define LONGEST_VALIDITY_S 3600.0 /* the longest that HAS can state */

/* The datums of clocks and biases */
#define DATUM_TIME_S 600.0 /* a median steps by centimetres, which would look like slips */
#define FEWEST_FOR_A_DATUM 3 /* satellites, of which one may then be wrong */
#define BIAS_DATUM_JUMP_M 2.0 /* a median of three satellites may be half that off */
#define DATUM_JUMP_M 1.0   /* the service has changed its reference clock */

/* Ageing. Up to the usual age it is part of `corrected_sigma_m`. */
#define USUAL_CLOCK_AGE_S 20.0     /* an update in 10 s, and as long again for its way */
#define USUAL_ORBIT_AGE_S 100.0    /* likewise, for an update in 50 s */
#define AGEING_CLOCK_M2_S 5e-5     /* the random walk of a caesium clock */
#define AGEING_ORBIT_M_S 2e-4      /* a metre of broadcast error, that turns twice in a day */

/* A correction that exceeds what a broadcast message errs by shows that one of the two is wrong. */
#define LIKELY_ACCURACIES 2.0 /* times the URA or SISA, itself twice the usual error or more */
#define SIDEWAYS_PART 0.2             /* of an orbit's error that a range from a low orbit has */

/* Galileo HAS */
#define HAS_SIGMA_M 0.2 /* beyond other services: GPS's error on L1 in one hour of it */
#define HAS_GALILEO_SHARE 0.6 /* of that, in the same hour */
#define MESSAGE_LIFE_S 150.0 /* HAS SIS ICD 1.0, 6.4.1: its number is then free for another */
#define MASK_LIFE_S 1500.0   /* 32 numbers could come round again, at one in 50 s */
#define TAG_MARGIN_S 5.0     /* by which a receiver may date a page before its message's time */
