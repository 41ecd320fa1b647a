package dci

import "errors"

// Why a message with a good CRC is impossible: a false pass, or a fault of the
// eNB. They are values so that dropping one allocates nothing.
var (
	ErrSize            = errors.New("the payload has not the size of its format (TS 36.212 5.3.3.1)")
	ErrClusters        = errors.New("the index of the grant's two clusters lies outside the band (TS 36.213 8.1.2)")
	ErrFormat          = errors.New("the format is not used with this RNTI or this number of ports (TS 36.213 7.1)")
	ErrSubset          = errors.New("the RBG subset does not exist (TS 36.213 7.1.6.2)")
	ErrEmpty           = errors.New("no resource block or no transport block is assigned (TS 36.213 7.1.6)")
	ErrRIV             = errors.New("the resource indication value lies outside the band (TS 36.213 7.1.6.3, 8.1)")
	ErrMCS             = errors.New("the MCS has no transport block size (TS 36.213 7.1.7.2)")
	ErrPrecoding       = errors.New("the precoding information is reserved (TS 36.212 5.3.3.1.5)")
	ErrUplinkPrecoding = errors.New("the grant's precoding information is reserved (TS 36.212 5.3.3.1.8)")
	ErrBeamformed      = errors.New("these UE-specific reference signals do not go with distributed VRBs here, or with so many layers and the extended cyclic prefix (TS 36.213 7.1)")
	ErrMapping         = errors.New("the PDSCH RE mapping and quasi co-location indicator names a parameter set that is not configured (TS 36.213 7.1.9)")
	ErrProcess         = errors.New("the HARQ process does not exist (TS 36.213 7)")
	ErrDFTSize         = errors.New("the grant's width is no product of 2, 3 and 5 (TS 36.211 5.3.3)")
	ErrNarrowband      = errors.New("the narrowband does not exist (TS 36.211 5.2.4, 6.2.7)")
	ErrShortDwPTS      = errors.New("this special subframe carries no PDSCH (TS 36.213 7.1.7)")
)
