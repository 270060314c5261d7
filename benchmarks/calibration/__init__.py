"""Did the 90% ranges hold in history? python -m benchmarks.calibration [markets] [mortality]"""
