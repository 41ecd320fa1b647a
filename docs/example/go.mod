module example.com/attach

go 1.26.0

require github.com/lteue/lteue v0.0.0

replace github.com/lteue/lteue => ../..
