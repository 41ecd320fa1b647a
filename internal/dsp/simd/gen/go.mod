module github.com/lteue/lteue/internal/dsp/simd/gen

go 1.26.0
