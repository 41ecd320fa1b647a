package subscribers

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// column is what a field means.
type column uint8

const (
	unused column = iota
	imsi
	k
	opc
	op
	// opType says whether opOrOPc is an OP or an OPc, as in srsEPC.
	opType
	opOrOPc
	auth
	apn
	imei
	pathLoss
	distance
	fading
	columnCount
)

// columnNames has the names that a header may use, in small letters and without punctuation.
var columnNames = map[string]column{
	"imsi": imsi, "k": k, "ki": k, "key": k, "opc": opc, "op": op, "optype": opType, "opopc": opOrOPc,
	"auth": auth, "algo": auth, "algorithm": auth, "apn": apn, "imei": imei,
	"pathlossdb": pathLoss, "pathloss": pathLoss, "distancem": distance, "distance": distance, "fading": fading,
	// These concern only people, or the core.
	"": unused, "name": unused, "amf": unused, "sqn": unused, "qci": unused, "ipalloc": unused,
}

// srsEPCColumns are Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc.
var srsEPCColumns = []column{unused, auth, imsi, k, opType, opOrOPc, unused, unused, unused, unused}

var (
	punctuation = regexp.MustCompile(`[^\pL\pN]+`)
	// data matches an IMSI or a key, or a good part of one.
	data = regexp.MustCompile(`[[:xdigit:]]{12}|([[:xdigit:]]{2,8}[ :-]){3}[[:xdigit:]]{8}|([[:xdigit:]]{2,4}[ :-]){7}`)
)

func looksLikeData(field string) bool { return data.MatchString(field) }

func named(name string) (column, bool) {
	c, known := columnNames[strings.ToLower(punctuation.ReplaceAllString(name, ""))]
	return c, known
}

func isHeader(row []string) bool {
	return len(row) > 1 && slices.ContainsFunc(row, func(name string) bool { return strings.EqualFold(name, "imsi") })
}

func isSRSEPC(row []string) bool {
	const upToKeys = 6
	return len(row) >= upToKeys && slices.Contains([]string{"mil", "xor"}, strings.ToLower(row[1]))
}

func readHeader(row []string) (columns []column, ignored []string, err error) {
	for i, name := range row {
		c, known := named(name)
		switch {
		case looksLikeData(name):
			return nil, nil, fmt.Errorf("the header's column %d holds data: put the header on a line of its own", i+1)
		case !known:
			ignored = append(ignored, fmt.Sprintf("%.40q", name))
		case c != unused && slices.Contains(columns, c):
			return nil, nil, fmt.Errorf("the header's columns %d and %d mean the same: remove one", slices.Index(columns, c)+1, i+1)
		}
		columns = append(columns, c)
	}
	if !slices.Contains(columns, k) {
		return nil, nil, errors.New("the header has no column k")
	}
	return columns, ignored, nil
}
