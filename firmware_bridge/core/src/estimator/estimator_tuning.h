/* The priors and process noise that are not settings, and the limits of a solution. */

#define WHITE_VARIANCE_M2 1e6     /* no information, yet well within the precision */
#define AMBIGUITY_VARIANCE_M2 1e5 /* likewise */
#define UNUSED_VARIANCE 1e-12     /* of the velocity's states until there is an orbit */
#define TURN_S 0.5                /* process noise is added at least this often */
#define SLOW_SCALE 0.99           /* a state that decays faster does not wait for its turn */
#define PHASE_ERROR_TIME_S 10.0   /* the correlation time of an ionosphere-free phase's error */

/* The ionosphere */
#define GRADIENT_TIME_S 600.0 /* 40 degrees of a low orbit */
/* Of the along-track one: low orbits cross the plasma's bands. */
#define CROSS_TRACK_GRADIENT 0.25
/* Of the ionosphere, above a low orbit. A ray from the ground meets the gradients of it all. */
#define TOPSIDE_SHARE 0.3
#define LOW_RAY_SINE 0.1     /* lower rays meet denser plasma than the layers model */
#define LOW_RAY_GROWTH 10.0  /* of a ray's own sigma, for each unit of the sine below that */
#define DENSE_ACTIVITY 100.0 /* beyond it the layers' first sigma grows too */

/* The troposphere, for a receiver on the ground */
#define ZENITH_DELAY_SIGMA_M 0.15 /* the wet delay is 0 to 0.4 m, where the model has 0.12 m */
#define ZENITH_DELAY_TIME_S 1e6   /* for a change of 13 mm in an hour, as changeable weather has */

/* The GNSS satellites */
#define CLOCK_WALK_FACTOR 2.0    /* orbits err too, and clocks have heavy tails */
#define ORBIT_ERROR_TIME_S 1e4   /* broadcast orbit errors repeat twice a day */
#define TRANSVERSE_TIME_S 1500.0 /* as a low orbit sees it, such an error changes within this */
#define TRANSVERSE_SHARE 0.022   /* the mean square of its part in the range */
#define USUAL_ACCURACY_M 3.2     /* what healthy satellites announce; more widens the sigmas */
#define GALILEO_SHARE 0.5        /* of the configured broadcast sigmas; a fifth has been measured */
#define SAME_BAND_BIAS_M 1.0     /* a receiver's, between two codes: KMS3 has 0.6 m on L2 */
#define OTHER_BAND_BIAS_M 10.0   /* between two bands: tens of nanoseconds */
#define UNKNOWN_ANTENNA_M2 1.0   /* without a model the phase centre is up to 2.7 m off */
#define UNKNOWN_ANTENNA_WALK_M2_S 2e-5 /* and its part in the range changes */
#define BIAS_KEPT 0.9    /* of the last pass's estimate, whose correlations are not kept */
#define ORBIT_KEPT 0.98  /* likewise */
#define COMPANDING_M 0.5 /* a remembered length is rounded by under 0.02 % of itself plus this */
#define COMPANDING_STEPS 4096.0 /* for each factor e; 16 bits then reach 1.4 km */

/* Corrected ephemerides, as an hour of Galileo HAS has them */
#define CORRECTED_TIME_S 2000.0 /* for a change of 0.05 m in 300 s, as GPS's had */
#define CORRECTED_TRANSVERSE_RATIO 2.0 /* of an error along or across the track to the range's */
#define NARROWING_S 40.0  /* a broadcast error is then gone in two minutes */
#define NARROW_ENOUGH 1.5 /* times the prior's variance, which a state's own noise never reaches */
#define UNKNOWN_DEPTH_M 1.5 /* of the phase centre below a centre of mass: 0.7 to 2.7 m */

/* Final orbits state less. A worse accuracy becomes a range error. */
#define USUAL_PRECISE_ACCURACY_M 0.2

/* The ionosphere-free phase's multipath, judged by the code's noise */
#define GEODETIC_CODE_M 0.7        /* up to this noise there is none to speak of */
#define POOREST_CODE_M 4.0         /* it grows no further */
#define PHASE_MULTIPATH_WALK 0.001 /* m/sqrt(s), for each metre of the code's noise */

/* The orbit */
#define FIRST_VELOCITY_INFLATION 25.0   /* it is partly the same data, and may hold a slip */
#define LEAST_FIRST_VELOCITY_M2_S2 1e-4 /* for the forces that free fall lacks */
#define USELESS_VELOCITY_M2_S2 1e4      /* stands for a velocity that was not measured */
#define CHECKING_SIGMA_M 5.0            /* a better prediction shows up a wrong code by itself */

/* The solution */
#define WORST_SIGMA_M 150.0       /* beyond it the position is the linearisation point's */
#define FARTHEST_CORRECTION_M 2e3 /* beyond it the linearisation is wrong */
#define COASTING_ERROR_M_S 0.1    /* of free fall without a solution, with room for thrust */
#define BRIDGE_SIGMAS 2.0         /* as a prior, since its error is partly the ambiguities' own */
#define LONGEST_BRIDGE_S 70.0     /* so that thrust of 0.01 m/s2 stays within two of its sigmas */
#define DOPPLER_SIGMA_M_S 0.1     /* a cheap receiver's */
#define DOPPLER_OUTLIER_M_S 3.0   /* thirty sigmas, since they have heavy tails */
#define FASTEST_M_S 2e4           /* well beyond the speed of escape */
#define MOST_SHOTS 6              /* iterations of the two-point boundary problem */

/* Learning from the residuals. Times of learning are summed over the satellites. */
/* The memory of the sums of innovations that show the multipath's size. */
#define SHORT_SUM_S 60.0
#define LONG_SUM_S 600.0          /* and of those that show its time */
#define FIRST_LEARNING_RATE 4.0   /* above 1, so that a wrong start is soon forgotten */
#define HEAD_START_S 4000.0       /* one long sum of each satellite; a faster loop would ring */
#define MULTIPATH_MEMORY_S 2e4    /* half an orbit */
#define LONGEST_LOG_TIME 4.0      /* 36 minutes by default, which is a whole pass */
#define LARGEST_LOG_VARIANCE 10.0 /* 150 times the sigma that code minus phase shows */
#define RAY_POWER 0.5             /* the aim; below 1, since the ionosphere has heavy tails */
#define LARGEST_RAY_POWER 5.0     /* so that one patch teaches little */
#define ROUGHNESS_MEMORY_S 1000.0 /* a sixth of an orbit, as for the activity */
#define SMOOTHEST_LOG (-1.0)      /* a third of the configured variance */
#define ROUGHEST_LOG 5.0          /* by then the codes no longer count */
#define AVERAGING_S 2e5           /* some hours */

/* The lag of smoothed codes */
#define SHORTEST_LAG_S 10.0 /* a shorter one is left to its state */
#define LAG_SIGMAS 3.0      /* beyond that, before it is undone */
/* Of the variance over a minute to that between epochs; 1 if white. */
#define SMOOTH_CODE_RATIO 2.0
#define LAG_FEEDBACK_S 60.0  /* the lag that is undone grows by a factor e in no less */
#define LARGEST_LAG_STEP 0.3 /* as a share, in one epoch */
/* It may change by its own size in this time; its weight is approximate. */
#define LAG_WALK_S 1e6
