// Package nbmsg holds NB-IoT's RRC messages of TS 36.331 V15.13.0 as types for package uper, but for the MIB-NB, which the
// PHY packs. The ASN.1 module is not in the repository; to write the types again, take it from the specification and run,
// in this folder:
//
//	go run ../../asn1/gen 36331-fd0.asn1 types.go nbmsg BCCH-DL-SCH-Message-NB PCCH-Message-NB \
//		DL-CCCH-Message-NB DL-DCCH-Message-NB UL-CCCH-Message-NB UL-DCCH-Message-NB
package nbmsg
