package ulseq
