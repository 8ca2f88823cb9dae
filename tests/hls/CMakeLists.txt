looprig_test(hls looprig_hls)
