def free_fermion_plans(problem, is_rough): return []
