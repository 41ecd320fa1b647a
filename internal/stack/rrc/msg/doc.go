// Package msg holds the RRC messages of TS 36.331 V15.13.0 as types for package
// uper. The ASN.1 module is not in the repository; to write the types again,
// take it from the specification and run, in this folder:
//
//	go run ../../asn1/gen 36331-fd0.asn1 types.go msg \
//		BCCH-BCH-Message BCCH-DL-SCH-Message PCCH-Message DL-CCCH-Message \
//		DL-DCCH-Message UL-CCCH-Message UL-DCCH-Message UE-EUTRA-Capability \
//		MCCH-Message SC-MCCH-Message-r13
package msg
