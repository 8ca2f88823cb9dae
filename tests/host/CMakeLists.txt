looprig_test(host looprig_host)
